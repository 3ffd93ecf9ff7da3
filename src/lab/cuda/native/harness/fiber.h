// Stacks that take turns on one thread. swapcontext makes a system call at each switch, so x86-64 has its own.
#pragma once
#include <cstddef>

#if defined(__x86_64__)
extern "C" void fiber_switch(void** save, void* restore);
asm(R"(
  .text
  .globl fiber_switch
fiber_switch:
  .irp register, rbp, rbx, r12, r13, r14, r15
  push %\register
  .endr
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  .irp register, r15, r14, r13, r12, rbx, rbp
  pop %\register
  .endr
  ret
)");

class Fiber {
 public:
  // `stack` is zeroed and `body` never returns.
  void start(char* stack, size_t bytes, void (*body)()) {
    // From the top: a null return address that ends a stack trace, the body, six registers.
    void** top = reinterpret_cast<void**>(stack + bytes);
    top[-2] = reinterpret_cast<void*>(body);
    stack_pointer = top - 8;
  }

  void switch_to(Fiber& next) { fiber_switch(&stack_pointer, next.stack_pointer); }

 private:
  void* stack_pointer = nullptr;
};
#else
#include <ucontext.h>

class Fiber {
 public:
  void start(char* stack, size_t bytes, void (*body)()) {
    getcontext(&context);
    context.uc_stack.ss_sp = stack;
    context.uc_stack.ss_size = bytes;
    context.uc_link = nullptr;
    makecontext(&context, body, 0);
  }

  void switch_to(Fiber& next) { swapcontext(&context, &next.context); }

 private:
  ucontext_t context;
};
#endif
