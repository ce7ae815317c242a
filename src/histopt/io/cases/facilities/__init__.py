"""The tables of sizes, supply and inbound lanes, and the products in the demand."""
