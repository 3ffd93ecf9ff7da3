package io.github.treewy.core.internal.cpu.matmul.panama.code;

import java.lang.classfile.ClassFile;
import java.lang.classfile.CodeBuilder;
import java.lang.classfile.Label;
import java.lang.classfile.Opcode;
import java.lang.classfile.TypeKind;
import java.lang.classfile.instruction.ConvertInstruction;
import java.lang.classfile.instruction.OperatorInstruction;
import java.lang.constant.ClassDesc;
import java.lang.constant.ConstantDesc;
import java.lang.constant.ConstantDescs;
import java.lang.constant.DynamicConstantDesc;
import java.lang.constant.MethodTypeDesc;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Writes a kernel as one method of plain Vector API calls, and loads it as a hidden class.
 *
 * <p>Java source cannot share code between kernels and stay fast: C2 stops inlining ordinary methods after a few dozen
 * vector operations, and then boxes every vector that crosses a call. Here formats and tiles compose while the method is
 * written, so C2 sees straight-line code with constant shifts and offsets.
 */
public final class Code {
    private static final long UNLIKELY = -0x5A17_C3E1;

    private final CodeBuilder out;
    private final Method method;
    private final List<Object> constants;
    /** The locals that hold what was computed on every path to this point. */
    private Map<Expression, Integer> computed = new HashMap<>();

    private int fences;

    /** A loop's body, which returns the next values of what the loop carries. */
    public interface Body {
        List<FloatLanes> next(Scalar index, List<FloatLanes> carried);
    }

    private Code(CodeBuilder out, Method method, List<Object> constants) {
        this.constants = constants;
        this.out = out;
        this.method = method;
    }

    /**
     * Implements the one method of a public interface, which returns nothing, and does nothing if its first parameter,
     * an address, is 0. Profilers show {@code name}.
     */
    public static <T> T implement(Class<T> kind, String name, Consumer<Code> body) {
        Method method = Arrays.stream(kind.getMethods())
                .filter(candidate -> Modifier.isAbstract(candidate.getModifiers()))
                .findFirst()
                .orElseThrow();
        List<Object> constants = new ArrayList<>();
        byte[] bytes = ClassFile.of()
                .build(
                        ClassDesc.of(Code.class.getPackageName(), name),
                        type -> type.withInterfaceSymbols(describe(kind))
                                .withMethodBody(
                                        ConstantDescs.INIT_NAME,
                                        ConstantDescs.MTD_void,
                                        ClassFile.ACC_PUBLIC,
                                        out -> out.aload(0)
                                                .invokespecial(
                                                        ConstantDescs.CD_Object,
                                                        ConstantDescs.INIT_NAME,
                                                        ConstantDescs.MTD_void)
                                                .return_())
                                .withMethodBody(method.getName(), describe(method), ClassFile.ACC_PUBLIC, out -> {
                                    JitHints.declineC1(out);
                                    JitHints.returnIfIdle(out);
                                    JitHints.passInliningLimit(out);
                                    body.accept(new Code(out, method, constants));
                                    out.return_();
                                }));
        try {
            Class<?> loaded = MethodHandles.lookup()
                    .defineHiddenClassWithClassData(bytes, List.copyOf(constants), true)
                    .lookupClass();
            return kind.cast(loaded.getConstructor().newInstance());
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("cannot load the kernel " + name, e);
        }
    }

    public Scalar scalar(int parameter) {
        return new Scalar(Expression.local(method.getParameterTypes()[parameter], out.parameterSlot(parameter)));
    }

    public Address address(int parameter) {
        return new Address(scalar(parameter).expression(), 0);
    }

    public void store(Address to, FloatLanes values) {
        push(to.store(values));
    }

    public void store(Address to, Scalar value) {
        push(to.store(value));
    }

    /** Computes values here, and not where they are first used. */
    public void compute(List<? extends Value> values) {
        for (Value value : values) {
            push(value.expression());
            if (value.expression().type() == long.class) {
                out.pop2();
            } else {
                out.pop();
            }
        }
    }

    /**
     * Computes values and keeps C2 from moving work across this point, by a branch that is never taken. Left alone, it
     * starts all that it can at once and then spills the accumulators.
     *
     * @param even an even address that changes in the innermost loop
     */
    public void fence(List<? extends Value> values, Address even) {
        compute(values);
        push(new Scalar(even.base()).asInt());
        // Each fence tests for another odd number, so that C2 cannot merge them.
        out.loadConstant(2 * fences++ + 1).ifThen(Opcode.IF_ICMPEQ, CodeBuilder::nop);
    }

    /** Fetches the cache line of a long. Java has no prefetch, and drops a load unless something tests its result. */
    public void touch(Address address) {
        push(address.getLong());
        out.loadConstant(UNLIKELY).lcmp().ifThen(Opcode.IFEQ, CodeBuilder::nop);
    }

    public void repeat(Scalar count, Consumer<Scalar> body) {
        loop(count, List.of(), (index, none) -> {
            body.accept(index);
            return none;
        });
    }

    /** Runs a body for each index below an int count, which is at least 1. Returns the last values that it carried. */
    public List<FloatLanes> loop(Scalar count, List<FloatLanes> initial, Body body) {
        if (count.equals(Scalar.of(1))) {
            return body.next(Scalar.of(0), initial);
        }
        List<Integer> slots = new ArrayList<>();
        List<FloatLanes> carried = new ArrayList<>();
        for (FloatLanes value : initial) {
            slots.add(out.allocateLocal(TypeKind.REFERENCE));
            carried.add(new FloatLanes(value.expression().inLocal(slots.getLast())));
        }
        int index = out.allocateLocal(TypeKind.INT);
        assign(slots, initial);
        Label start = out.iconst_0().istore(index).newBoundLabel();
        Map<Expression, Integer> outside = computed;
        computed = new HashMap<>(outside);
        // The mask settles bounds checks at once. Otherwise C2 makes three copies of the loop to hoist them.
        assign(slots, body.next(new Scalar(Expression.local(int.class, index)).masked((1 << 30) - 1), carried));
        out.iinc(index, 1).iload(index);
        push(count.expression());
        out.if_icmplt(start);
        computed = outside;
        return carried;
    }

    /** A loop whose count is a power of two. It is nested in pairs, which C2 unrolls as far as the code stays small. */
    public List<FloatLanes> shortLoop(int count, List<FloatLanes> initial, Body body) {
        if (count <= 2) {
            return loop(Scalar.of(count), initial, body);
        }
        return loop(
                Scalar.of(2),
                initial,
                (half, outer) -> shortLoop(
                        count / 2,
                        outer,
                        (index, inner) -> body.next(half.times(count / 2).plus(index), inner)));
    }

    /** Computes everything afresh from here on, so that nothing is kept in a register or spilled for later. */
    public void forget() {
        computed = new HashMap<>();
    }

    private void assign(List<Integer> slots, List<FloatLanes> values) {
        values.forEach(value -> push(value.expression()));
        slots.reversed().forEach(out::astore);
    }

    private void push(Expression expression) {
        TypeKind kind = TypeKind.from(expression.type()).asLoadable();
        Integer known = computed.get(expression);
        if (known != null) {
            out.loadLocal(kind, known);
            return;
        }
        expression.operands().forEach(this::push);
        act(expression, kind);
        stateClass(expression);
        if (kind != TypeKind.VOID && !expression.operands().isEmpty()) {
            int slot = out.allocateLocal(kind);
            out.storeLocal(kind, slot).loadLocal(kind, slot);
            computed.put(expression, slot);
        }
    }

    /** Without this C2 learns a vector's class from profiles, and boxes it if they are mixed or not yet gathered. */
    private void stateClass(Expression expression) {
        Class<?> exact = expression.vectorClass();
        if (exact != null && !(expression.action() instanceof Expression.Constant)) {
            out.ldc(classData(exact, Class.class))
                    .swap()
                    .invokevirtual(
                            ConstantDescs.CD_Class,
                            "cast",
                            MethodTypeDesc.of(ConstantDescs.CD_Object, ConstantDescs.CD_Object))
                    .checkcast(describe(expression.type()));
        }
    }

    private void act(Expression expression, TypeKind kind) {
        switch (expression.action()) {
            case Expression.Local local -> out.loadLocal(kind, local.slot());
            case Expression.Constant constant -> out.ldc(classData(constant.value(), expression.type()));
            case ConstantDesc number -> out.loadConstant(number);
            case Field field ->
                out.getstatic(describe(field.getDeclaringClass()), field.getName(), describe(field.getType()));
            case Method called -> invoke(called, expression.operands());
            case Opcode opcode -> {
                switch (opcode) {
                    case CHECKCAST -> out.checkcast(describe(expression.type()));
                    case FALOAD -> out.faload();
                    case I2L, L2I -> out.with(ConvertInstruction.of(opcode));
                    default -> out.with(OperatorInstruction.of(opcode));
                }
            }
            default -> throw new IllegalArgumentException("cannot write " + expression.action());
        }
    }

    private DynamicConstantDesc<?> classData(Object value, Class<?> type) {
        if (!constants.contains(value)) {
            constants.add(value);
        }
        return DynamicConstantDesc.ofNamed(
                ConstantDescs.BSM_CLASS_DATA_AT, ConstantDescs.DEFAULT_NAME, describe(type), constants.indexOf(value));
    }

    private void invoke(Method called, List<Expression> operands) {
        boolean isStatic = Modifier.isStatic(called.getModifiers());
        // An inherited method may be declared in a class that is not public.
        Class<?> owner =
                isStatic ? called.getDeclaringClass() : operands.getFirst().type();
        Opcode opcode =
                isStatic ? Opcode.INVOKESTATIC : owner.isInterface() ? Opcode.INVOKEINTERFACE : Opcode.INVOKEVIRTUAL;
        out.invoke(opcode, describe(owner), called.getName(), describe(called), owner.isInterface());
    }

    static ClassDesc describe(Class<?> type) {
        return ClassDesc.ofDescriptor(type.descriptorString());
    }

    private static MethodTypeDesc describe(Method method) {
        return MethodType.methodType(method.getReturnType(), method.getParameterTypes())
                .describeConstable()
                .orElseThrow();
    }
}
