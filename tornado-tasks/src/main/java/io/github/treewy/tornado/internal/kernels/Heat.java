package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;

/** A part of a row's race: its best score, the token that has it, and the weight of all who ran. */
final class Heat {
    static final int WORDS = 3;

    final float[] score = {0};
    final float[] winner = {-1};
    final float[] weight = {0};

    void enter(SampledRow row, int token, float logit) {
        float own = row.weight(logit);
        if (own > 0) {
            add(own / RaceNoise.exponential(row.streamLow, row.streamHigh, token), token, own);
        }
    }

    void addStored(FloatArray heats, int index) {
        add(heats.get(index * WORDS), heats.get(index * WORDS + 1), heats.get(index * WORDS + 2));
    }

    void store(FloatArray heats, int index) {
        heats.set(index * WORDS, score[0]);
        heats.set(index * WORDS + 1, winner[0]);
        heats.set(index * WORDS + 2, weight[0]);
    }

    /** Joins the heats of a block's threads into that of thread 0. */
    void join(KernelContext context, int lane) {
        float[] scores = context.allocateFloatLocalArray(Sample.THREADS);
        float[] winners = context.allocateFloatLocalArray(Sample.THREADS);
        float[] weights = context.allocateFloatLocalArray(Sample.THREADS);
        for (int holders = Sample.THREADS; holders > 1; holders /= Sample.FAN) {
            int joiners = holders / Sample.FAN;
            if (lane >= joiners) {
                if (lane < holders) {
                    scores[lane] = score[0];
                    winners[lane] = winner[0];
                    weights[lane] = weight[0];
                }
            }
            Block.barrier(context);
            int end = lane < joiners ? holders : 0;
            for (int i = lane + joiners; i < end; i += joiners) {
                add(scores[i], winners[i], weights[i]);
            }
        }
    }

    private void add(float otherScore, float otherWinner, float otherWeight) {
        weight[0] += otherWeight;
        if (otherScore > score[0]) {
            score[0] = otherScore;
            winner[0] = otherWinner;
        }
    }
}
