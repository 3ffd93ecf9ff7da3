/**
 * {@code treewy compare}: what it asks of the lab's CUDA module, the figures that it gets, and its report. Field names
 * reach its JSON.
 */
package io.github.treewy.lab.internal.compare;
