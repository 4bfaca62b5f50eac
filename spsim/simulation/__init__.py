"""The Mesa model, its three kinds of agent, and the rounds of bidding. Start reading at `model.py`.

Private: import from `spsim` itself.
"""
