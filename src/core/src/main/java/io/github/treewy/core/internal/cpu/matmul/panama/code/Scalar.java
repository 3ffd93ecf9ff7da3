package io.github.treewy.core.internal.cpu.matmul.panama.code;

import java.lang.classfile.Opcode;

/** A number in a kernel. */
public record Scalar(Expression expression) implements Value {
    public static Scalar of(int value) {
        return new Scalar(Expression.of(value));
    }

    public Scalar times(long factor) {
        return factor == 0 ? of(0) : times(new Scalar(Expression.of(factor)));
    }

    public Scalar times(Scalar factor) {
        return new Scalar(Expression.apply(long.class, Opcode.LMUL, asLong(), factor.asLong()));
    }

    public Scalar masked(int mask) {
        return new Scalar(Expression.apply(int.class, Opcode.IAND, asInt(), Expression.of(mask)));
    }

    public Scalar halved() {
        return new Scalar(Expression.apply(int.class, Opcode.IUSHR, asInt(), Expression.of(1)));
    }

    Scalar plus(Scalar other) {
        return new Scalar(Expression.apply(long.class, Opcode.LADD, asLong(), other.asLong()));
    }

    Expression asLong() {
        return expression.type() == long.class ? expression : Expression.apply(long.class, Opcode.I2L, expression);
    }

    Expression asInt() {
        return expression.type() == int.class ? expression : Expression.apply(int.class, Opcode.L2I, expression);
    }
}
