package io.github.treewy.internal.engine;

import io.github.treewy.Draft;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.schedule.Scheduler.ScheduledSequence;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.internal.verify.TokenScorer;
import io.github.treewy.internal.verify.TreeAcceptor;
import java.util.stream.IntStream;

/** Where one sequence's rows and logits lie in the target's step. */
record BatchEntry(Sequence sequence, boolean prefill, int firstRow, int rows, int firstOutput) {
    /** Adds a prefill chunk or a tree to the step. */
    static BatchEntry add(Sequence sequence, ScheduledSequence scheduled, ModelRunner target, TreeAcceptor acceptor) {
        SequenceData data = sequence.data();
        int rows = scheduled.rows();
        if (scheduled.prefill()) {
            int firstRow = target.addPrefill(data.memory(), data.tokens(), rows);
            return new BatchEntry(
                    sequence, true, firstRow, rows, target.addOutputs(firstRow, data.scoring() ? rows : 0));
        }
        sequence.beginDecoding();
        sequence.draftState().shrink(rows - 1);
        Draft draft = sequence.draftState().draft();
        int firstRow = target.addTree(
                data.memory(),
                draft.tree().underRoot(),
                TreeAcceptor.withRoot(data.tokens()[data.length() - 1], draft));
        int firstOutput = target.addOutputs(firstRow, rows);
        acceptor.prepare(sequence.draftState(), firstOutput);
        return new BatchEntry(sequence, false, firstRow, rows, firstOutput);
    }

    /** Returns the chunk's rows, which are all committed. */
    int[] endChunk(Outputs outputs, TokenScorer scorer) {
        if (sequence.data().scoring()) {
            sequence.scoreChunk(scorer, outputs, firstOutput, rows);
        }
        return IntStream.range(0, rows).toArray();
    }

    /** Accepts a path of the tree, and commits it. */
    TreeAcceptor.Outcome endRound(Outputs outputs, TreeAcceptor acceptor, TokenScorer scorer) {
        TreeAcceptor.Outcome outcome = acceptor.accept(
                sequence.draftState(),
                (token, output) -> sequence.emit(token, scorer, outputs, output),
                outputs,
                firstOutput);
        sequence.data().memory().accept(outcome.path());
        return outcome;
    }
}
