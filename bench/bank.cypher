// Rules for the stream of `graphsub-bench bank`. None names a constant vertex, and all meet hubs.

// name: spree
MATCH (c)-[b:BUYS]->() WITH c, count(*) AS purchases, sum(b.amount) AS spent
WHERE purchases >= 4 AND spent > 20000 RETURN c.id WITHIN 30m;

// name: repeated_purchase
MATCH (c)-[first:BUYS]->(s), (c)-[again:BUYS]->(s)
WHERE again.time > first.time AND again.time - first.time <= duration('PT2M')
RETURN first.id, again.id;

// name: matching_wires
MATCH (a)-[x:WIRES]->(b)<-[y:WIRES]-(c)
WHERE x.amount = y.amount AND x.amount > 100000 AND x.time < y.time RETURN x.id, y.id WITHIN 2d;

// name: relay
MATCH ()-[received:WIRES]->(c)-[sent:WIRES]->()
WHERE received.time < sent.time AND sent.time < received.time + duration('PT5M')
  AND abs(sent.amount - received.amount) <= 100
RETURN received.id, sent.id;

// name: cash_out
MATCH ()-[w:WIRES]->(c)-[cash:WITHDRAWS]->()
WHERE w.time < cash.time < w.time + duration('PT15M') AND cash.amount >= 0.9 * w.amount
RETURN w.id, cash.id;

// name: carousel
MATCH DIFFERENT NODES (a)-[x:WIRES]->(b)-[y:WIRES]->(c)-[z:WIRES]->(a)
WHERE x.time < y.time < z.time < x.time + duration('PT30M') RETURN x.id, y.id, z.id;

// name: unanswered_wire
MATCH (a)-[w:WIRES]->(b)
WHERE w.amount > 400000 AND NOT EXISTS { (b)-[back:WIRES]->() WHERE back.amount = w.amount }
RETURN w.id;

// name: unusual_purchase
MATCH ()-[b:BUYS]->(s) WITH s, avg(b.amount) AS usual
MATCH ()-[b:BUYS]->(s) WHERE b.amount / usual > 20 RETURN b.id WITHIN 12h;

// name: over_limit
MATCH ()-[b:BUYS]->(s:Shop) WHERE b.amount > s.limit RETURN b.id;

// name: funded_spending
MATCH ()-[:WIRES]->(c)-[:BUYS]->() WITH c, count(*) AS pairs WHERE pairs > 5000 RETURN c.id;

// name: near_frozen
MATCH (:Customer {frozen: true})-[:WIRES*1..3]->(c) RETURN DISTINCT c.id WITHIN 6h;

// name: idle_machine
MATCH ()-[w:WITHDRAWS]->(atm) WITH atm, max(w.time) AS latest
WHERE latest + duration('P2D') < now() RETURN atm.id;
