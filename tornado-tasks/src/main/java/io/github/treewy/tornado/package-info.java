/** TreeWY's stages in your own TornadoVM task graphs, and the layout for writing a stage yourself. */
package io.github.treewy.tornado;
