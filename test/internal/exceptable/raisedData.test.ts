import { BigDecimal, Schema } from "effect"
import { Exceptable, Procedure } from "simpycity"
import { breaks, fails, scratch } from "../../support/database.ts"

const db = scratch(`
  create function refuse(detail text) returns void language plpgsql as
    $$ begin raise exception 'No' using detail = detail; end $$`)

const refuse = Procedure.void("refuse", { args: { detail: Schema.String } })
const raise = (fields, detail) =>
  refuse.withErrors([class extends Exceptable.Class()("No", { message: "No", fields }) {}])({ detail })

db.test("an int8 or a numeric keeps every digit, at any depth", function* () {
  const fields = {
    id: Schema.BigInt,
    due: Schema.NullOr(Schema.BigDecimal),
    lines: Schema.Array(Schema.Struct({ n: Schema.Int, id: Schema.optionalKey(Schema.BigInt) })),
    totals: Schema.Record(Schema.String, Schema.BigInt)
  }
  const big = 9007199254740993n
  const detail = `{"id": ${big}, "due": 0.1000000000000000055, "lines": [{"n": 1, "id": ${big}}], "totals": {"a": -${big}}}`
  yield* fails(raise(fields, detail), "No", {
    id: big,
    due: BigDecimal.fromStringUnsafe("0.1000000000000000055"),
    lines: [{ n: 1, id: big }],
    totals: { a: -big }
  })
})

db.test("a number stays one where the schema takes a number, and a string is read as before", function* () {
  const fields = { either: Schema.Union([Schema.String, Schema.Int]), any: Schema.Json, id: Schema.BigInt }
  yield* fails(raise(fields, `{"either": 1, "any": [2], "id": "3"}`), "No", { either: 1, any: [2], id: 3n })
})

db.test("a number that its field cannot hold is refused", function* () {
  yield* breaks(raise({ id: Schema.BigInt }, `{"id": 1.5}`), "Result", /field id/)
  yield* breaks(raise({ id: Schema.Int }, `{"id": 9007199254740993}`), "Result", /field id/)
})
