"""Algorithm 1 and the centroid, as published, and the online Viterbi tracker."""
