"""The tests of one stratum. Arrays go in and come out, for one study or for many simulated ones at once."""
