/**
 * The contract between the model and the back ends. The model describes itself once as a {@link
 * io.github.treewy.core.internal.spi.Program}; a back end turns that into an {@link
 * io.github.treewy.core.internal.spi.Executable}; each round then passes one {@link
 * io.github.treewy.core.internal.spi.BatchMetadata} block of integers.
 */
package io.github.treewy.core.internal.spi;
