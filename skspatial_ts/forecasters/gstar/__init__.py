"""Private. GSTAR (Nurhayati et al. 2012; Setiawan et al. 2016), STARIMA and SeasonalVAR."""
