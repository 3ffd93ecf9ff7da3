package io.github.treewy.internal.draft;

/**
 * What the target's last step committed for one sequence that goes on.
 *
 * @param firstRow the sequence's first row in that step
 * @param path the committed rows, counted from there: a whole prefill chunk, or the root and the accepted nodes
 */
public record CommittedRows(DraftState draftState, int firstRow, int[] path, boolean prefill) {}
