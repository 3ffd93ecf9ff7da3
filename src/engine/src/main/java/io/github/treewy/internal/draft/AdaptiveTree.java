package io.github.treewy.internal.draft;

import java.util.Arrays;
import java.util.List;

/**
 * The tree that pays: best-first growth over the whole batch, cut where expected tokens divided by the round's cost
 * peak. The network runs a level only if that is likely to raise the peak. Where even its first level costs more than
 * it brings, it rests, and is tried again at doubling intervals. The longer the rest, the more of the old evidence is
 * forgotten.
 */
final class AdaptiveTree implements TreeBuilder {
    private static final int WIDTH = 6;
    private static final int LONGEST_REST = 128;
    private static final int LONGEST_LOOKUP_REST = 31;

    /** Costs are learned from steps of different sizes, so one round in so many aims a little wide of the peak. */
    private static final int EXPLORE_EVERY = 8;

    /**
     * All is measured against a plain step, so there is one now and then, and more often at first if the gain is small.
     */
    private static final int PLAIN_EVERY = 64;

    private static final double GOOD_NODE = 0.9;
    private static final double CLEAR_GAIN = 1.25;
    /** This many rounds in which the network pays halve its next rest. */
    private static final int FORGIVEN_AFTER = 32;

    /** A lookup this long would have found the node without the network. */
    private static final int SURE_MATCH = 4;

    private record Peak(int nodes, double rate) {}

    private final BestFirstTree ranking;
    private final CostModel costs;
    private final Calibration calibration;
    private final boolean cached;
    private final int longestRest;
    private int sequences;
    private int limit = Integer.MAX_VALUE;
    private double spent;

    /** The value of a node's best child relative to its own, lately. */
    private double childShare = 0.6;

    /** Rounds' rates with the network relative to their rates without it, lately. */
    private double gain = 1.5;

    private long rounds;
    /** Rounds until the network wakes; -1 while it is awake. */
    private int rest = -1;

    private int nextRest = 1;
    private int lastRest;
    private int paidRounds;

    /** The batch that was too crowded for the network, or 0. */
    private int restedAt;

    /** Lookup rests too, where none of its nodes was worth a row: so many more rounds, and so many the next time. */
    private int lookupRest;

    private int nextLookupRest;

    AdaptiveTree(BestFirstTree ranking, int maxRows, CostPrior prior, Calibration calibration) {
        this.calibration = calibration;
        this.ranking = ranking;
        costs = new CostModel(prior, maxRows);
        cached = prior == CostPrior.CACHED;
        // A trial, in code that is seldom run, takes as long as many steps of a model that lies in the cache.
        longestRest = cached ? 4 * LONGEST_REST : LONGEST_REST;
        if (cached) {
            rest = longestRest;
            nextRest = longestRest;
        }
    }

    @Override
    public boolean begin(int sequences) {
        this.sequences = sequences;
        spent = 0;
        ranking.begin(sequences);
        if (2 * sequences <= restedAt && !cached) {
            // The load that it rested for has gone.
            rest = Math.min(rest, 0);
            nextRest = 1;
            restedAt = 0;
        } else if (rest < 0 && isCrowded(sequences)) {
            rest = longestRest;
            lastRest = rest;
            nextRest = rest;
            restedAt = sequences;
        }
        if (rest == 0) {
            calibration.fade(Math.pow(0.25, (double) lastRest / longestRest));
            gain = 1;
        }
        rest = Math.max(-1, rest - 1);
        return rest < 0;
    }

    @Override
    public boolean looksUp() {
        lookupRest = Math.max(-1, lookupRest - 1);
        return lookupRest < 0;
    }

    @Override
    public void limit(int nodes) {
        limit = nodes;
    }

    /** Not where drafts are unlikely to pay for it: without memory, or in a long rest under load or on a tiny model. */
    @Override
    public boolean readsPrompts(int running) {
        return limit > 0 && !isCrowded(running) && !(rest >= 0 && nextRest == longestRest && (cached || running > 1));
    }

    @Override
    public int width(int depth) {
        return Math.min(WIDTH, ranking.width(depth));
    }

    @Override
    public List<Node> offer(List<Node> level) {
        for (Node node : level) {
            Node parent = node.parent;
            if (parent != null && parent.candidates.tokens().length > 0 && parent.children.getFirst() == node) {
                childShare += 0.02 * (node.value / Math.max(parent.value, Double.MIN_NORMAL) - childShare);
            }
        }
        ranking.rank(level);
        return ranking.frontier(level, peak(values(ranking.finish()), spent).nodes);
    }

    @Override
    public boolean worthExpanding(List<Node> frontier) {
        double[] now = values(ranking.finish());
        double[] then = Arrays.copyOf(now, now.length + frontier.size());
        for (int i = 0; i < frontier.size(); i++) {
            then[now.length + i] = frontier.get(i).value * childShare;
        }
        return peak(then, spent + costs.level(frontier.size())).rate > peak(now, spent).rate;
    }

    @Override
    public void expanded(int rows, long nanos) {
        costs.measuredLevel(rows, nanos);
        spent += costs.level(rows);
    }

    @Override
    public List<Node> finish() {
        List<Node> ranked = ranking.finish();
        Peak best = peak(values(ranked), spent);
        if (spent > 0) {
            List<Node> byLookup = ranked.stream()
                    .filter(node -> node.matches.longest() >= SURE_MATCH + node.depth)
                    .toList();
            judge(best.rate / peak(values(byLookup), 0).rate);
        }
        // One text's matches come and go from token to token, but a batch that cannot afford a row stays so.
        lookupRest = best.nodes == 0 && sequences > 1 ? nextLookupRest : 0;
        nextLookupRest = best.nodes == 0 ? Math.min(LONGEST_LOOKUP_REST, 2 * lookupRest + 1) : 0;
        if (++rounds % EXPLORE_EVERY == 0) {
            if (rounds % PLAIN_EVERY == 0 || (gain < CLEAR_GAIN && Long.bitCount(rounds) == 1)) {
                return List.of();
            }
            int step = (best.nodes + 2) / 3;
            boolean wider = rounds / EXPLORE_EVERY % 2 == 1 && best.nodes > 0;
            return ranked.subList(0, Math.clamp(best.nodes + (wider ? step + 1 : -step), 0, ranked.size()));
        }
        return ranked.subList(0, best.nodes);
    }

    @Override
    public void measured(int sequences, int rows, long nanos) {
        costs.measuredStep(sequences, rows, nanos);
    }

    /** Whether rows cost so much in a batch of this size that even a very good node for each sequence would not pay. */
    private boolean isCrowded(int batch) {
        return batch > 1 && costs.level(batch) + costs.step(2 * batch) > (1 + GOOD_NODE) * costs.step(batch);
    }

    private void judge(double roundGain) {
        gain += 0.1 * (roundGain - gain);
        if (gain >= 1) {
            nextRest = ++paidRounds % FORGIVEN_AFTER == 0 ? Math.max(1, nextRest / 2) : nextRest;
        } else if (roundGain < 1) {
            rest = nextRest;
            lastRest = rest;
            nextRest = Math.min(longestRest, 2 * nextRest);
            paidRounds = 0;
        }
    }

    /** Every sequence gets one token for its root, and each further node adds its value. Sorts the values. */
    private Peak peak(double[] values, double draftCost) {
        Arrays.sort(values);
        double tokens = sequences;
        double plain = costs.step(sequences);
        Peak best = new Peak(0, tokens / (draftCost + plain));
        for (int nodes = 1; nodes <= Math.min(limit, values.length); nodes++) {
            tokens += values[values.length - nodes];
            double rate = tokens / (draftCost + costs.step(sequences + nodes));
            if (rate > best.rate) {
                best = new Peak(nodes, rate);
            }
        }
        return best;
    }

    private static double[] values(List<Node> nodes) {
        double[] values = new double[nodes.size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = nodes.get(i).value;
        }
        return values;
    }
}
