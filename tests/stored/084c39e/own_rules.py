import numpy as np

import spsim


class LowestOfThree(spsim.BaselineMethod):
    def baseline(self, history):
        return np.min(history.like_days(3), axis=0)


class Fee(spsim.PaymentRule):
    def __init__(self, share=0.2):
        self.share = share

    def revenue(self, hours):
        return (1 - self.share) * hours.paid * hours.rate


class PostedPrice(spsim.ClearingRule):
    def clear(self, day, price, volume):
        return volume * (price <= 400)
