"""The blocks of AT-PINN-RA: batches that follow the limit state, by way of anchors."""
