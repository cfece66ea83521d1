"""The recursive candidates, which join the ensemble as one weighted blend."""
