"""The market as an environment for reinforcement learning, and trained policies as strategies.

Only `gymnasium_env`, `pettingzoo_env` and `spaces` need the `rl` extra.
"""
