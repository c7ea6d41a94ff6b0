/** Checked by `tsc`, never run. */
import { Effect, Schema } from "effect"
import { expectTypeOf } from "vitest"
import { type Callable, Exceptable, Mock, Procedure, Raw, type RowNotFound } from "simpycity"

class Frozen extends Exceptable.Class<Frozen>()("Frozen", { message: ["% is frozen", "Frozen"], code: "AP001" }) {}
class Taken extends Exceptable.Class<Taken>()("Taken", { constraint: ["a_key", "b_key"], table: "app.users" }) {}

const options = { returns: Schema.Int, errors: [Frozen] }
const more = [Taken]
expectTypeOf(Procedure.one("f", options).withErrors(more)).toEqualTypeOf<Procedure.One<{}, number, Frozen | Taken>>()
expectTypeOf(Procedure.option("f", options).withErrors(more)).toEqualTypeOf<
  Procedure.Option<{}, number, Frozen | Taken>
>()
expectTypeOf(Procedure.many("f", options).withErrors(more)).toEqualTypeOf<Procedure.Many<{}, number, Frozen | Taken>>()
expectTypeOf(Procedure.void("f").withErrors(more)).toEqualTypeOf<Procedure.Void<{}, Taken>>()
expectTypeOf(Raw.many("", options).withErrors(more)).toEqualTypeOf<Callable.Many<{}, number, Frozen | Taken>>()
expectTypeOf(Raw.one("", options).withErrors(more)).toEqualTypeOf<
  Callable.Callable<{}, number, Frozen | Taken | RowNotFound>
>()

const extended = Procedure.one("f", options).withErrors(more)
Mock.on(extended, () => Effect.fail(new Taken({ message: "" })))
// @ts-expect-error: not an Exceptable class
extended.withErrors([Error])
// @ts-expect-error: the original has no such error
Procedure.one("f", options)().pipe(Effect.catchTag("Taken", () => Effect.void))
