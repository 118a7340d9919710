"""What the paper's abstract and conclusions assert."""

ACCURATE = {
    "ode": "The network is accurate on the ODE",
    "burgers": "It is accurate on Burgers' equation",
    "cascade": "It is accurate on the cascade",
}
ONE_NETWORK = "One network serves all thresholds and times"
AS_CLASSICAL = "It is as accurate as the classical methods, without simulation"
ROBUST = "It is robust to the points and the architecture"

HEADLINES = (*ACCURATE.values(), ONE_NETWORK, AS_CLASSICAL, ROBUST)
