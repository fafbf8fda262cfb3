"""WQN itself: the wavelet bank, the clean reference and the quantile map, live and offline."""
