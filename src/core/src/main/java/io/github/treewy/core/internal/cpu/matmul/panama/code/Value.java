package io.github.treewy.core.internal.cpu.matmul.panama.code;

/** A typed view of an expression. */
public sealed interface Value permits Scalar, Address, IntLanes, FloatLanes {
    Expression expression();
}
