"""What strategies and processes share: a memory that can be saved between two weeks."""

from typing import Any


class Stateful:
    """A user's object that learns from week to week."""

    def get_state(self) -> dict[str, Any]:
        """Give all that it has learnt, so that a run can be resumed. It is asked only between weeks.

        Returns
        -------
        dict
            Data that JSON gives back exactly: dicts with text keys, lists, text, finite numbers, booleans and
            None. The default is the instance's attributes.
        """
        return dict(vars(self))

    def set_state(self, state: dict[str, Any]) -> None:
        """Take up a saved state. It is called on a new instance that has the same parameters.

        Parameters
        ----------
        state : dict
            What `get_state` returned.
        """
        vars(self).update(state)
