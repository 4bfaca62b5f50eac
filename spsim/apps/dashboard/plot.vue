<template>
  <div class="chart"></div>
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
    this.$el.widthObserver?.disconnect();
    window.Plotly?.purge(this.$el);
  },
  methods: {
    draw() {
      requirejs([`${solara.rootPath}/static/assets/plotly.min.js`], () => {
        // The script is spsim's own fit.js, which the report uses too.
        const drawFitted = new Function(`${this.script}; return drawFitted;`)();
        if (!this.gone) drawFitted(this.$el, this.figure);
      });
    },
  },
};
</script>
