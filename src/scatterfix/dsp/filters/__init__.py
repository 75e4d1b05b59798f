"""The filters that every sample passes: the decimator, then the bank of matched filters."""
