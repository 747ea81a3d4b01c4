"""The safety kernel: all that decides whether a charger may emit. Pure.

Its invariants, which `docs/safety.md` leads from to their code and tests:

1. A charger's emission bound is never below what it emits. The bound rises before a command
   leaves, and falls only on a read-back or when the lease has surely run out.
2. Every power command comes from `Kernel`, and has passed `gate.permitted_levels`.
3. No level rises unless one certificate covers all emission bounds, within the budget and under
   the limits in force. With no certificate for what may be on, every charger is told off.
4. Nothing is renewed under a latch, or for a charger that an unwell probe guards.
5. The budget shrinks on any probe's word. It widens only on the word of one that has since
   answered a rise of power, and never past the model's own. The exceptions are a short `Trial`,
   and an operator's `resume` for a probe that can answer nothing.
6. A zone's limit lapses only on fresh word from all its sensors. The site's never does.
7. An off is never held back.
"""
