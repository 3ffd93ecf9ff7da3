package io.github.treewy.core.internal.cpu.matmul.panama.code;

import jdk.incubator.vector.FloatVector;

/** A {@link FloatVector} in a kernel. */
public record FloatLanes(Expression expression) implements Value {
    public static FloatLanes zero() {
        return new FloatLanes(Expression.callStatic(FloatVector.class, "zero", Lanes.FLOAT));
    }

    public static FloatLanes of(float value) {
        return broadcast(Expression.of(value));
    }

    static FloatLanes broadcast(Expression value) {
        return new FloatLanes(Expression.callStatic(FloatVector.class, "broadcast", Lanes.FLOAT, value));
    }

    public FloatLanes plus(FloatLanes other) {
        return new FloatLanes(expression.call("add", other.expression));
    }

    public FloatLanes times(FloatLanes other) {
        return new FloatLanes(expression.call("mul", other.expression));
    }

    /** {@code this + a * b}, rounded once. */
    public FloatLanes plusProduct(FloatLanes a, FloatLanes b) {
        return new FloatLanes(a.expression.call("fma", b.expression, expression));
    }

    public IntLanes bits() {
        return new IntLanes(expression.call("reinterpretAsInts"));
    }
}
