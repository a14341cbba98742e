import com.fasterxml.jackson.databind.ObjectMapper;
import com.sun.management.OperatingSystemMXBean;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.configuration.connectors.BoltConnector;
import org.neo4j.configuration.connectors.HttpConnector;
import org.neo4j.configuration.connectors.HttpsConnector;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.api.DatabaseManagementServiceBuilder;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.RelationshipType;
import org.neo4j.graphdb.Result;
import org.neo4j.graphdb.Transaction;

/**
 * Embedded Neo4j, driven as in section 5.3 of the paper: apply an update, find the affected queries
 * in an inverted index of their edges, and execute those. A rise in a count is new matches.
 *
 * <p>An untimed rehearsal comes first: it loads the whole stream, executes each query and empties
 * the graph again. So the timed run has warm code, and plans made for the full graph.
 */
public final class Neo4jPeer {
  /** An edge is source, type and target; in a query, an empty end is a variable. */
  public record Query(String cypher, Map<String, Object> parameters, List<List<String>> edges) {}

  public record Workload(List<List<String>> stream, List<Query> queries, double budget) {}

  private static final Label VERTEX = Label.label("V");
  private static final int WRITES_PER_TRANSACTION = 20_000;

  private final GraphDatabaseService database;
  private final List<List<String>> stream;
  private final List<Query> queryInd;
  private final Map<List<String>, List<Integer>> edgeInd = new HashMap<>();
  private final Set<List<String>> applied = new HashSet<>();
  private Transaction transaction;

  private Neo4jPeer(GraphDatabaseService database, Workload workload) {
    this.database = database;
    stream = workload.stream();
    queryInd = workload.queries();
    for (int query = 0; query < queryInd.size(); query++) {
      for (List<String> edge : queryInd.get(query).edges()) {
        edgeInd.computeIfAbsent(edge, key -> new ArrayList<>()).add(query);
      }
    }
    database.executeTransactionally("CREATE CONSTRAINT FOR (v:V) REQUIRE v.id IS UNIQUE");
    database.executeTransactionally("CALL db.awaitIndexes()");
  }

  private Node vertex(String id) {
    Node node = transaction.findNode(VERTEX, "id", id);
    if (node == null) {
      node = transaction.createNode(VERTEX);
      node.setProperty("id", id);
    }
    return node;
  }

  private void apply(int update) {
    if (update > 0 && update % WRITES_PER_TRANSACTION == 0) {
      transaction.commit();
      transaction = database.beginTx();
    }
    List<String> edge = stream.get(update);
    if (applied.add(edge)) {
      vertex(edge.get(0))
          .createRelationshipTo(vertex(edge.get(2)), RelationshipType.withName(edge.get(1)));
    }
  }

  private long count(Query query) {
    try (Result result = transaction.execute(query.cypher(), query.parameters())) {
      return (Long) result.next().get("n");
    }
  }

  /** Returns the matches of all queries at the end of the stream. */
  private long rehearse() {
    transaction = database.beginTx();
    for (int update = 0; update < stream.size(); update++) {
      apply(update);
    }
    transaction.commit();
    // Neo4j keeps separate plans for transactions that have written, as the timed ones have.
    transaction = database.beginTx();
    transaction.createNode();
    long matches = queryInd.stream().mapToLong(this::count).sum();
    transaction.rollback();
    database.executeTransactionally(
        "MATCH (v) CALL (v) { DETACH DELETE v } IN TRANSACTIONS OF 5000 ROWS");
    applied.clear();
    return matches;
  }

  private Set<Integer> affectedBy(List<String> edge) {
    Set<Integer> queries = new LinkedHashSet<>();
    for (String source : List.of(edge.get(0), "")) {
      for (String target : List.of(edge.get(2), "")) {
        queries.addAll(edgeInd.getOrDefault(List.of(source, edge.get(1), target), List.of()));
      }
    }
    return queries;
  }

  private Map<String, Number> measure(double budget) {
    long finalMatches = rehearse();
    long[] counts = new long[queryInd.size()];
    long added = 0;
    long sequenceSum = 0;
    int updates = 0;

    var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    long cpuStart = system.getProcessCpuTime();
    long start = System.nanoTime();
    transaction = database.beginTx();
    // The clock is cheap to read, and the CPU time only matters once the clock has run out.
    while (updates < stream.size()
        && (System.nanoTime() - start < budget * 1e9
            || system.getProcessCpuTime() - cpuStart < budget * 1e9)) {
      apply(updates);
      for (int query : affectedBy(stream.get(updates++))) {
        long fresh = count(queryInd.get(query)) - counts[query];
        counts[query] += fresh;
        added += fresh;
        sequenceSum += fresh * updates;
      }
    }
    Map<String, Number> result =
        Map.of(
            "updates", updates,
            "seconds", (System.nanoTime() - start) / 1e9,
            "cpu_seconds", (system.getProcessCpuTime() - cpuStart) / 1e9,
            "added", added,
            "sequence_sum", sequenceSum,
            "final_matches", finalMatches);
    transaction.rollback();
    return result;
  }

  /** Arguments: the workload as JSON, and a folder for the database. */
  public static void main(String[] arguments) throws IOException {
    ObjectMapper json = new ObjectMapper();
    Workload workload = json.readValue(new File(arguments[0]), Workload.class);
    DatabaseManagementService service =
        new DatabaseManagementServiceBuilder(Path.of(arguments[1]))
            .setConfig(GraphDatabaseSettings.udc_enabled, false)
            .setConfig(BoltConnector.enabled, false)
            .setConfig(HttpConnector.enabled, false)
            .setConfig(HttpsConnector.enabled, false)
            .setConfig(GraphDatabaseSettings.pagecache_memory, 1L << 30)
            .setConfig(GraphDatabaseSettings.preallocate_logical_logs, false)
            .setConfig(GraphDatabaseSettings.query_cache_size, 1000 + 2 * workload.queries().size())
            .setConfig(GraphDatabaseSettings.cypher_min_replan_interval, Duration.ofDays(1))
            .build();
    try {
      var database = service.database(GraphDatabaseSettings.DEFAULT_DATABASE_NAME);
      var peer = new Neo4jPeer(database, workload);
      System.out.println(json.writeValueAsString(peer.measure(workload.budget())));
    } finally {
      service.shutdown();
    }
  }
}
