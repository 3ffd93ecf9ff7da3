package io.github.treewy.internal.draft;

import io.github.treewy.Draft;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.schedule.DraftMemory;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The built-in drafters: grows a batch's trees level by level, from a network, n-gram lookup, or both. */
public final class TreeDrafting implements Drafting {
    private final @Nullable Network network;
    private final boolean lookup;
    private final Settings settings;
    private final int maxRows;
    private final Set<DraftState> draftStates = new HashSet<>();
    private TreeBuilder builder;
    private Calibration calibration;
    private Proposer proposer;
    private @Nullable DraftMemory memory;
    private long clock;

    /**
     * How trees get their shape.
     *
     * @param repeatable whether a request that runs alone must always get the same trees. Then no clock is read, and
     *     nothing that earlier requests taught is kept
     */
    public record Settings(TreePolicy policy, CostPrior prior, boolean repeatable) {}

    private TreeDrafting(@Nullable Network network, boolean lookup, Settings settings, int maxRows) {
        this.network = network;
        this.lookup = lookup;
        this.settings = settings;
        this.maxRows = maxRows;
        forget();
    }

    private void forget() {
        TreePolicy policy = settings.policy;
        boolean fixed = !policy.widths().isEmpty();
        calibration = new Calibration();
        boolean atOnce = network != null && network.predictsAtOnce();
        proposer = new Proposer(calibration, fixed, !atOnce);
        if (fixed) {
            builder = new FixedTree(policy.widths());
        } else {
            BestFirstTree ranking = new BestFirstTree(policy.maxNodes(), maxRows, atOnce);
            builder = policy.adaptive() ? new AdaptiveTree(ranking, maxRows, settings.prior, calibration) : ranking;
        }
    }

    /** The most tokens in a proposal, where a network reports so many candidates. */
    public static int proposedTokens(TreePolicy policy, int candidates, boolean lookup) {
        return policy.widths().isEmpty() ? 0 : candidates + (lookup ? NgramLookup.KEPT : 0);
    }

    public static Drafting byLookup(Settings settings, int maxRows) {
        return new TreeDrafting(null, true, settings, maxRows);
    }

    public static Drafting byMtp(ModelRunner target, boolean lookup, Settings settings) {
        return new TreeDrafting(
                new MtpNetwork(target), lookup, settings, target.limits().outputs());
    }

    public static Drafting byBlocks(ModelRunner target, boolean lookup, Settings settings) {
        return new TreeDrafting(
                new BlockNetwork(target, settings.policy.maxDepth()),
                lookup,
                settings,
                target.limits().outputs());
    }

    public static Drafting byCaller(
            ProbabilisticDrafter drafter, ModelRunner target, int candidates, Settings settings) {
        return new TreeDrafting(
                new CallersNetwork(drafter, target, candidates),
                false,
                settings,
                target.limits().outputs());
    }

    /** The draft model's trees are no larger than the target's: they have one more token on top, and no last leaf. */
    public static Drafting byModel(ModelRunner drafter, boolean lookup, Settings settings) {
        return new TreeDrafting(
                new ModelNetwork(drafter), lookup, settings, drafter.limits().outputs());
    }

    @Override
    public void borrowFrom(DraftMemory lender) {
        memory = lender;
    }

    @Override
    public void follow(List<CommittedRows> step) {
        clock = System.nanoTime();
        if (network != null) {
            network.observe(step);
        }
        List<DraftState> needy = new ArrayList<>();
        for (CommittedRows committed : step) {
            DraftState draftState = committed.draftState();
            draftStates.add(draftState);
            if (!committed.prefill()) {
                learn(draftState, committed.path());
                draftState.setDraft(null, List.of());
            }
            if (draftState.needsDraft()) {
                needy.add(draftState);
            }
        }
        int spareNodes = memory == null ? Integer.MAX_VALUE : memory.spareNodes();
        builder.limit(spareNodes);
        boolean possible = !needy.isEmpty() && spareNodes > 0;
        boolean awake = possible && builder.begin(needy.size());
        boolean looking = possible && !awake && lookup && builder.looksUp();
        List<Node> roots = new ArrayList<>();
        for (DraftState draftState : needy) {
            SequenceData sequence = draftState.sequence();
            if (awake || (looking && draftState.ngrams.repeats(sequence.tokens(), sequence.length()))) {
                roots.add(rootOf(draftState));
            } else {
                draftState.setDraft(Draft.none(), List.of());
            }
        }
        if (network != null) {
            start(network, step, awake ? roots : List.of());
        }
        if (!roots.isEmpty()) {
            grow(roots, awake ? network : null);
            publish(roots, builder.finish());
        }
    }

    @Override
    public void measured(int sequences, int rows, long nanos) {
        if (!settings.repeatable) {
            builder.measured(sequences, rows, nanos);
        }
    }

    @Override
    public void release(DraftState draftState) {
        if (network != null) {
            network.release(draftState);
        }
        if (draftStates.remove(draftState) && draftStates.isEmpty() && settings.repeatable) {
            forget();
        }
    }

    private Node rootOf(DraftState draftState) {
        SequenceData sequence = draftState.sequence();
        if (memory != null) {
            memory.reserve(sequence);
        }
        return new Node(
                draftState,
                lookup ? NgramLookup.in(draftState.ngrams, sequence.tokens(), sequence.length()) : NgramLookup.NONE);
    }

    /** The token after each committed node is now known. */
    private void learn(DraftState draftState, int[] path) {
        for (int i = 0; i < path.length && !draftState.nodes().isEmpty(); i++) {
            Node node = draftState.nodes().get(path[i]);
            int actual = draftState.sequence().tokens()[draftState.sequence().length() - path.length + i];
            calibration.observe(node, actual);
            draftState.trust.observe(node, actual);
        }
    }

    /** A resting network may still read prompts, so that it drafts well when it is woken. */
    private void start(Network running, List<CommittedRows> step, List<Node> roots) {
        List<CommittedRows> prefills = new ArrayList<>();
        for (CommittedRows committed : step) {
            if (committed.prefill()) {
                prefills.add(committed);
            }
        }
        if (!roots.isEmpty()) {
            running.start(step, roots);
            long nanos = lap();
            if (prefills.isEmpty()) {
                builder.expanded(roots.size(), nanos);
            }
        } else if (!prefills.isEmpty() && builder.readsPrompts(draftStates.size())) {
            running.start(prefills, roots);
        }
    }

    /** The time since the last level, so that each is charged with the host's work before it. */
    private long lap() {
        long before = clock;
        clock = System.nanoTime();
        return clock - before;
    }

    private void grow(List<Node> roots, @Nullable Network awake) {
        Network running = awake;
        List<Node> frontier = roots;
        for (int depth = 0; depth < settings.policy.maxDepth() && !frontier.isEmpty(); depth++) {
            if (depth > 0 && running != null) {
                if (running.predictsAtOnce()) {
                    running.expand(frontier);
                } else if (builder.worthExpanding(frontier)) {
                    running.expand(frontier);
                    builder.expanded(frontier.size(), lap());
                } else {
                    running = null;
                }
            }
            List<Node> level = new ArrayList<>();
            for (Node node : frontier) {
                proposer.addChildren(node, builder.width(depth));
                level.addAll(node.children);
            }
            frontier = builder.offer(level);
        }
    }

    private static void publish(List<Node> roots, List<Node> kept) {
        Map<DraftState, List<Node>> trees = new HashMap<>();
        roots.forEach(root -> trees.put(root.draftState, new ArrayList<>(List.of(root))));
        for (Node node : kept) {
            List<Node> tree = Objects.requireNonNull(trees.get(node.draftState));
            node.row = tree.size();
            tree.add(node);
        }
        trees.forEach((draftState, tree) -> {
            int[] parents = new int[tree.size() - 1];
            int[] tokens = new int[parents.length];
            for (int i = 0; i < parents.length; i++) {
                Node node = tree.get(i + 1);
                parents[i] = Objects.requireNonNull(node.parent).row - 1;
                tokens[i] = node.token;
            }
            draftState.setDraft(Draft.of(DraftTree.ofParents(parents), tokens), tree);
        });
    }
}
