<template>
  <div :style="{ height: figure.layout.height + 'px' }"></div>
</template>

<script>
module.exports = {
  mounted() {
    this.draw();
  },
  watch: {
    figure() {
      this.draw();
    },
  },
  beforeDestroy() {
    this.gone = true;
    window.Plotly?.purge(this.$el);
  },
  methods: {
    draw() {
      requirejs([`${solara.rootPath}/static/assets/plotly.min.js`], () => {
        // A copy, or Vue would take Plotly's changes to the figure for a new one.
        const figure = JSON.parse(JSON.stringify(this.figure));
        if (!this.gone) Plotly.react(this.$el, figure);
      });
    },
  },
};
</script>
