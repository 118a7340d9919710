"""What the paper's abstract and conclusions assert."""

LESS_ERROR = "AT-PINN-RA has less error than PINN-RA"
CONVERGES_FASTER = "It converges faster"
FEWER_EPOCHS = "It takes fewer epochs"
ACCURATE = "It is accurate on all four examples"
ROBUST = "It keeps its lead when its settings change"
GATHERS = "Its points gather at the limit state"

HEADLINES = (LESS_ERROR, CONVERGES_FASTER, FEWER_EPOCHS, ACCURATE, ROBUST, GATHERS)
