// Five cards on one device in ten minutes.
// name: card_testing
MATCH (device)-[:USES]->(card)
WITH device, count(DISTINCT card) AS cards
WHERE cards >= 5
RETURN device.id AS device
WITHIN 10m;

// One card pays in two countries within half an hour.
// name: impossible_travel
MATCH (here)<-[first:PAYS]-(card)-[second:PAYS]->(there)
WHERE here.country <> there.country
  AND first.time <= second.time < first.time + duration('PT30M')
RETURN card.id AS card, first.id AS first, second.id AS second
WITHIN 2h;

// A large payment that the card's holder has not confirmed after a quarter of an hour.
// name: unconfirmed
MATCH (card)-[payment:PAYS]->()
WHERE payment.amount > 1000 AND payment.time + duration('PT15M') <= now()
  AND NOT EXISTS { ()-[reply:CONFIRMS]->(card) WHERE reply.payment = payment.id }
RETURN card.id AS card, payment.id AS payment;
