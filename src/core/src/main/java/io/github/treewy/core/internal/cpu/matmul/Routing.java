package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.cpu.memory.Memory;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.Objects;

/** Picks each row's experts, and sorts these choices into a group for each expert that was chosen. */
final class Routing {
    /** The position of a choice whose expert another rank holds. */
    static final int ELSEWHERE = -1;

    private final int firstHeld;
    private final int endHeld;
    private final int active;
    private final boolean renormalise;
    private final float[] scores;
    /** By expert: how often it was chosen, and then where its next choice goes. */
    private final int[] cursors;
    // By choice, which is row * active + rank.
    private final int[] chosen;
    private final int[] positions;
    private final float[] shares;
    // By group.
    private final int[] experts;
    private final int[] starts;
    private int groups;

    /** Only the {@code held} experts from {@code firstHeld} on get groups, and are numbered from there. */
    Routing(int expertCount, int firstHeld, int held, int active, boolean renormalise, int maxRows) {
        if (active < 1 || active > expertCount) {
            throw new IllegalArgumentException("cannot pick " + active + " of " + expertCount + " experts");
        }
        this.firstHeld = Objects.checkFromIndexSize(firstHeld, held, expertCount);
        endHeld = firstHeld + held;
        this.active = active;
        this.renormalise = renormalise;
        scores = new float[expertCount];
        cursors = new int[expertCount];
        chosen = new int[maxRows * active];
        positions = new int[chosen.length];
        shares = new float[chosen.length];
        experts = new int[expertCount];
        starts = new int[expertCount + 1];
    }

    void route(long allScores, int rows) {
        Arrays.fill(cursors, 0);
        for (int row = 0; row < rows; row++) {
            long at = allScores + (long) row * scores.length * Float.BYTES;
            MemorySegment.copy(Memory.MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, at, scores, 0, scores.length);
            choose(row * active);
            weigh(row * active);
        }
        groups = 0;
        for (int expert = firstHeld; expert < endHeld; expert++) {
            if (cursors[expert] > 0) {
                experts[groups] = expert - firstHeld;
                starts[groups + 1] = starts[groups] + cursors[expert];
                cursors[expert] = starts[groups++];
            }
        }
        for (int choice = 0; choice < rows * active; choice++) {
            int expert = chosen[choice];
            positions[choice] = expert >= firstHeld && expert < endHeld ? cursors[expert]++ : ELSEWHERE;
        }
    }

    int groups() {
        return groups;
    }

    int expert(int group) {
        return experts[group];
    }

    /** The position of a group's first choice, which is the end of the group before. */
    int start(int group) {
        return starts[group];
    }

    int size(int group) {
        return starts[group + 1] - starts[group];
    }

    int position(int row, int rank) {
        return positions[row * active + rank];
    }

    float share(int row, int rank) {
        return shares[row * active + rank];
    }

    /** Keeps the best experts so far in order, the lower first among equals. A NaN ranks first, to reach the output. */
    private void choose(int first) {
        for (int expert = 0; expert < scores.length; expert++) {
            int rank = Math.min(expert, active);
            for (; rank > 0 && beats(scores[expert], scores[chosen[first + rank - 1]]); rank--) {
                if (rank < active) {
                    chosen[first + rank] = chosen[first + rank - 1];
                }
            }
            if (rank < active) {
                chosen[first + rank] = expert;
            }
        }
    }

    private static boolean beats(float score, float other) {
        return score > other || Float.isNaN(score);
    }

    private void weigh(int first) {
        float largest = scores[chosen[first]];
        double sum = 0;
        for (int i = 0; i < (renormalise ? active : scores.length); i++) {
            sum += Math.exp(scores[renormalise ? chosen[first + i] : i] - largest);
        }
        for (int choice = first; choice < first + active; choice++) {
            shares[choice] = (float) (Math.exp(scores[chosen[choice]] - largest) / sum);
            cursors[chosen[choice]]++;
        }
    }
}
