package io.github.treewy.model.internal.stack;

import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.shard.Shard.Range;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.TreeSet;

/** The tokens that a draft head scores, as runs of ids. Its logits have a column for each, in order. */
public record DraftVocabulary(List<Run> runs) {
    /** Runs with a shorter gap are joined, since each costs an operation. */
    private static final int LEAST_GAP = 64;

    /** Consecutive ids. */
    public record Run(int first, int count) {}

    /** The lowest ids, which in a BPE vocabulary are the commonest, and the special tokens, which usually come last. */
    public static DraftVocabulary of(int lowest, Collection<Integer> special, int vocabulary) {
        List<Run> runs = new ArrayList<>(List.of(new Run(0, Math.min(lowest, vocabulary))));
        for (int token : new TreeSet<>(special).headSet(vocabulary)) {
            Run last = runs.getLast();
            int gap = token - last.first - last.count;
            if (gap >= LEAST_GAP) {
                runs.add(new Run(token, 1));
            } else if (gap >= 0) {
                runs.set(runs.size() - 1, new Run(last.first, token + 1 - last.first));
            }
        }
        return new DraftVocabulary(List.copyOf(runs));
    }

    public static DraftVocabulary whole(int vocabulary) {
        return new DraftVocabulary(List.of(new Run(0, vocabulary)));
    }

    /** The tokens of one rank's columns. */
    public DraftVocabulary of(Shard shard) {
        Range own = shard.of(size(), "tokens to score");
        List<Run> kept = new ArrayList<>();
        int column = 0;
        for (Run run : runs) {
            int from = Math.max(own.first(), column);
            int to = Math.min(own.end(), column + run.count);
            if (from < to) {
                kept.add(new Run(run.first + from - column, to - from));
            }
            column += run.count;
        }
        return new DraftVocabulary(List.copyOf(kept));
    }

    public int size() {
        int size = 0;
        for (Run run : runs) {
            size += run.count;
        }
        return size;
    }

    /** The id that a column of the logits stands for. */
    public int token(int column) {
        int left = column;
        for (Run run : runs) {
            if (left < run.count) {
                return run.first + left;
            }
            left -= run.count;
        }
        throw new IndexOutOfBoundsException(column);
    }
}
