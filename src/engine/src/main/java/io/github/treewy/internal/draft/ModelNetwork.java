package io.github.treewy.internal.draft;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * A second hybrid model as the drafter. Each level verifies its whole tree so far, which commits nothing; once the target
 * has chosen, TreeWY commits the part of the chosen path that the tree held, as it does for the target.
 */
final class ModelNetwork implements Network {
    /** After a round, the accepted leaf and the target's own token are new to the drafter. They head its next tree. */
    private static final int TRUNK = 2;

    private static final class Track {
        final SequenceMemory memory;
        final List<Integer> parents = new ArrayList<>();
        final List<Integer> tokens = new ArrayList<>();

        Track(SequenceMemory memory) {
            this.memory = memory;
        }

        int add(int parent, int token) {
            parents.add(parent);
            tokens.add(token);
            return tokens.size() - 1;
        }
    }

    private final ModelRunner runner;
    private final Map<DraftState, Track> tracks = new HashMap<>();

    ModelNetwork(ModelRunner runner) {
        this.runner = runner;
    }

    @Override
    public void start(List<CommittedRows> step, List<Node> roots) {
        step.forEach(committed -> catchUp(committed.draftState()));
        for (Node root : roots) {
            Track track = track(root.draftState);
            for (int at = track.memory.length(); at < root.draftState.sequence().length(); at++) {
                root.networkIndex = track.add(
                        track.tokens.size() - 1, root.draftState.sequence().tokens()[at]);
            }
        }
        run(roots);
    }

    @Override
    public void expand(List<Node> level) {
        for (Node node : level) {
            node.networkIndex =
                    track(node.draftState).add(Objects.requireNonNull(node.parent).networkIndex, node.token);
        }
        run(level);
    }

    @Override
    public void release(DraftState draftState) {
        Track track = tracks.remove(draftState);
        if (track != null) {
            runner.memory().release(track.memory);
        }
    }

    private Track track(DraftState draftState) {
        return tracks.computeIfAbsent(draftState, _ -> new Track(runner.memory().open(null, 0)));
    }

    /** Commits what the last tree got right, and prefills until at most the trunk is missing. */
    private void catchUp(DraftState draftState) {
        Track track = track(draftState);
        int committed = draftState.sequence().memory().length();
        IntStream.Builder path = IntStream.builder();
        int at = track.memory.length();
        int last = -1;
        for (int node = 0; node < track.tokens.size() && at < committed; node++) {
            if (track.parents.get(node) == last
                    && track.tokens.get(node) == draftState.sequence().tokens()[at]) {
                path.add(node);
                last = node;
                at++;
            }
        }
        if (last >= 0) {
            track.memory.accept(path.build().toArray());
        }
        track.parents.clear();
        track.tokens.clear();
        runner.memory()
                .grow(
                        track.memory,
                        committed + runner.pools().layout().speculation().nodes());
        if (committed - track.memory.length() >= TRUNK) {
            runner.prefill(track.memory, draftState.sequence().tokens(), committed);
        }
    }

    /** Runs the trees of the nodes' sequences, in as few steps as hold them. */
    private void run(List<Node> nodes) {
        int from = 0;
        while (from < nodes.size()) {
            BatchMetadata metadata = runner.begin();
            int to = from;
            int pages = 0;
            while (to < nodes.size()) {
                DraftState draftState = nodes.get(to).draftState;
                Track track = track(draftState);
                pages += track.memory.pageCount();
                if (to > from
                        && (metadata.rows() + track.tokens.size()
                                        > runner.limits().rows()
                                || pages > runner.limits().pages())) {
                    break;
                }
                int first = runner.addTree(track.memory, DraftTree.ofParents(ints(track.parents)), ints(track.tokens));
                while (to < nodes.size() && nodes.get(to).draftState.equals(draftState)) {
                    metadata.addOutput(first + nodes.get(to++).networkIndex);
                }
            }
            Outputs outputs = runner.runTarget();
            for (int i = from; i < to; i++) {
                nodes.get(i).candidates = outputs.candidates(i - from);
            }
            from = to;
        }
    }

    private static int[] ints(List<Integer> values) {
        return values.stream().mapToInt(Integer::intValue).toArray();
    }
}
