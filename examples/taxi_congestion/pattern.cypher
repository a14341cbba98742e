// Three taxis or more have crossed a street in the last 15 minutes, at under 12 km/h on average.
// name: congestion
MATCH (taxi)-[crossing:CROSSES]->(street:Street)
WITH street, count(DISTINCT taxi) AS taxis, avg(crossing.km_per_hour) AS speed
WHERE taxis >= 3 AND speed < 12
RETURN street.id AS street
WITHIN 15m;
