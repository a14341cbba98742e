"""Changing a cluster's settings, shards and members."""

from kafka_cluster import EDGES, links, name_in


def test_settings_that_change_results_are_the_clusters(cluster):
    def at(number, hour):
        return [{**links(number)[0], "time": f"2020-01-01T{hour:02}:00:00Z"}]

    first = cluster.start("--retain=10h")
    assert "with --retain 10h;" in cluster.launch().refusal()
    assert "with --shards 1;" in cluster.launch("--retain=10h", "--shards=2").refusal()
    kept = cluster.launch("--retain=10h", "--keep=subscribed", "--reconfigure")
    assert "--keep cannot change" in kept.refusal()

    first.run("subscribe", EDGES, "--durable", "--name=s", "--no-ack", "--until=0")
    first.publish(at(1, 0) + at(2, 5))
    second = cluster.start("--retain=1h", "--reconfigure")
    second.publish(at(3, 5))
    expected = [(1, "1"), (2, "2"), (3, "1"), (3, "3")]
    assert first.events("s") == second.events("s") == expected
    assert cluster.start("--retain=1h").events("s") == expected
    first.stop()
    assert "with --retain 1h;" in cluster.launch("--retain=10h", folder=first.folder).refusal()


def test_a_position_that_has_left_the_topic_needs_a_backup(cluster):
    running, stopped = cluster.start(), cluster.start()
    assert running.events("s") == []
    stopped.stop()
    running.publish(links(1))
    backup = cluster.backup(running)
    cluster.trim()
    for folder in (stopped.folder, None):
        assert "graphsub backup" in cluster.launch(folder=folder).refusal()

    running.publish(links(2))
    restored = cluster.start(folder=backup)
    assert restored.status()["store_id"] == running.status()["store_id"]
    assert restored.events("s") == [(1, "1"), (2, "2")]


def test_shards_split_from_backups_and_merge_by_replay(cluster):
    whole = cluster.start()
    names = [name_in(shard, 2) for shard in (0, 1)]
    for name in names:
        assert whole.events(name) == []
    whole.publish(links(1))
    backups = [cluster.backup(whole) for _ in names]
    assert "--reconfigure" in cluster.launch("--shards=2", folder=backups[0]).refusal()
    halves = [
        cluster.start("--shards=2", "--shard", shard, "--reconfigure", folder=backups[shard])
        for shard in (0, 1)
    ]
    whole.publish(links(2))
    halves[0].stop()
    lacking = cluster.launch("--shards=2", "--shard=1", "--reconfigure", folder=backups[0])
    assert "lacks subscriptions" in lacking.refusal()
    halves[0] = cluster.start("--shards=2", folder=backups[0])
    merged = cluster.start("--reconfigure")
    for half, name in zip(halves, names, strict=True):
        assert half.status()["subscriptions"] == 1
        assert half.events(name) == merged.events(name) == [(1, "1"), (2, "2")]


def test_a_refused_start_drops_no_subscription(cluster):
    whole = cluster.start()
    names = [name_in(shard, 2) for shard in (0, 1)]
    for name in names:
        assert whole.events(name) == []
    whole.publish(links(1))
    whole.stop()
    for flags in ([], ["--keep=subscribed", "--reconfigure"]):
        cluster.launch("--shards=2", *flags, folder=whole.folder).refusal()
    again = cluster.start(folder=whole.folder)
    assert [entry["name"] for entry in again.run("list")] == names
    assert [again.events(name, "--after=0") for name in names] == [[(1, "1")]] * 2


def test_a_single_server_becomes_a_cluster_and_back(cluster):
    alone = cluster.start(alone=True)
    assert alone.events("s") == []
    alone.publish(links(1))
    old_id = alone.status()["store_id"]
    alone.stop()
    assert "single server's" in cluster.launch(folder=alone.folder).refusal()
    founder = cluster.start("--reconfigure", folder=alone.folder)
    assert "start from a backup" in cluster.launch().refusal()
    replica = cluster.start(folder=cluster.backup(founder))
    founder.publish(links(2))
    assert replica.events("s", "--after=1", "--store-id", old_id) == [(2, "2")]

    replica.stop()
    assert "belongs to a cluster" in cluster.launch(folder=replica.folder, alone=True).refusal()
    left = cluster.start("--reconfigure", folder=replica.folder, alone=True)
    assert left.events("s") == [(1, "1"), (2, "2")]
    assert left.status()["store_id"] != founder.status()["store_id"]
