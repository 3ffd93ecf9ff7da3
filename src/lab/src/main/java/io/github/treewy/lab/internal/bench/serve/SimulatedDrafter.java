package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.Generation;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * Stands in for a trained MTP head, which random weights lack. It knows each request's greedy continuation and spoils
 * it at a set rate. A draft depends on the text alone, so every strategy verifies the same trees.
 */
final class SimulatedDrafter implements Drafter {
    static final int CHAIN = 3;

    /** 1 + p + p^2 + p^3 is the paper's acceptance length of 3.23. */
    private static final double RIGHT = 0.859;

    private static final Draft OFF_SCRIPT = Draft.chain(new int[CHAIN]);

    /** By the hash of the text so far. */
    private final Map<Long, Draft> drafts = new HashMap<>();

    SimulatedDrafter(List<Generation> references, int vocabulary) {
        for (Generation reference : references) {
            int[] output = reference.tokenIds();
            long hash = hash(reference.promptIds());
            for (int at = 0; at < output.length; hash = extend(hash, output[at++])) {
                SplittableRandom random = new SplittableRandom(hash);
                int[] chain = new int[CHAIN];
                for (int depth = 0; depth < CHAIN && at + depth < output.length; depth++) {
                    chain[depth] = (output[at + depth] + (random.nextDouble() < RIGHT ? 0 : 1)) % vocabulary;
                }
                drafts.put(hash, Draft.chain(chain));
            }
        }
    }

    private static long hash(int[] tokens) {
        long hash = 1;
        for (int token : tokens) {
            hash = extend(hash, token);
        }
        return hash;
    }

    private static long extend(long hash, int token) {
        return hash * 0x9E3779B97F4A7C15L + token;
    }

    @Override
    public Draft draft(int[] tokens) {
        return drafts.getOrDefault(hash(tokens), OFF_SCRIPT);
    }

    @Override
    public int maxNodes() {
        return CHAIN;
    }
}
