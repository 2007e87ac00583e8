"""What is asked: demand, sites, the models, and the plans that answer them."""
