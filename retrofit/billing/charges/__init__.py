"""The charges that a tariff is made of. Each is a subclass of `base.ChargeModel`."""
