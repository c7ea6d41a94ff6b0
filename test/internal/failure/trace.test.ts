import { expect } from "@effect/vitest"
import { Cause, Effect, Schema, Stream } from "effect"
import { inspect } from "node:util"
import { Database, Exceptable, Procedure, Raw, RowNotFound } from "simpycity"
import { fails, scratch } from "../../support/database.ts"

class Frozen extends Exceptable.Class<Frozen>()("Frozen", { message: "Account % is frozen" }) {}

const db = scratch(`
  create function check_account(id int) returns void language plpgsql as
    $$ begin raise exception 'Account % is frozen', id using errcode = 'AP001'; end $$;
  create function withdraw(id int) returns setof int language plpgsql as $$ begin perform check_account(id); end $$;
  create function missing(message text, code text) returns int language plpgsql as
    $$ begin raise exception using message = message, errcode = code; end $$;`)

const withdraw = Procedure.many("withdraw", { args: { id: Schema.Int } })
const logged = (effect) => Effect.map(Effect.flip(Effect.sandbox(effect)), Cause.pretty)

db.test("a log shows the SQLSTATE, the server's frames, the routine and its declaration", function* () {
  const typed = withdraw.withErrors([Frozen])
  for (const call of [withdraw({ id: 1 }), typed({ id: 1 }), Stream.runDrain(typed.stream({ id: 1 }))]) {
    for (const text of [yield* logged(Database.transaction(call)), inspect(yield* Effect.flip(call))]) {
      expect(text).toContain("Account 1 is frozen")
      expect(text).toContain("at SQLSTATE AP001")
      expect(text).toMatch(/check_account\(integer\) line 1 at RAISE\n[^]*withdraw\(integer\) line 1 at PERFORM/)
      expect(text).toMatch(/at withdraw \(.*trace\.test\.ts:16:\d+\)/)
    }
  }
})

db.test("it shows the call where Effect has traced it", function* () {
  const checkOut = Effect.fn("checkOut")(() => withdraw({ id: 1 }))
  expect(yield* logged(checkOut())).toMatch(/at checkOut \(.*trace\.test\.ts:33:\d+\)/)
})

db.test("an error that is not the server's shows the declaration too", function* () {
  expect(yield* logged(Raw.one("select where false")())).toMatch(/at select where false \(.*trace\.test\.ts:37:/)
  expect(yield* logged(withdraw({ id: "1" }))).toMatch(/^ContractError: .*\n +at withdraw \(.*trace\.test\.ts:16:/)
})

db.test("RowNotFound keeps the message that was raised, but does not encode it", function* () {
  const missing = Procedure.one("missing", { args: { message: Schema.String, code: Schema.String } })
  yield* fails(missing({ message: "NotFoundException:: no user 5", code: "P0001" }), "RowNotFound", {
    message: "no user 5"
  })
  const error = yield* fails(missing({ message: "no user 5", code: "P0002" }), "RowNotFound", { message: "no user 5" })
  expect(error.cause.code).toBe("P0002")
  expect(Schema.encodeSync(RowNotFound)(error)).toEqual({ _tag: "RowNotFound", callable: "missing" })
})
