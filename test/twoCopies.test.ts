import { expect, it, vi } from "@effect/vitest"
import { Effect, Equal, Schema } from "effect"
import * as first from "simpycity"
import { gives, scratch } from "./support/database.ts"

vi.resetModules()
const second = await import("simpycity")

const db = scratch(`
  create table note (id int, at timestamptz);
  insert into note values (1, '2024-03-05 10:00:00.123456+00');
`)

const noteIn = ({ Model, Pg }) => class Note extends Model.Class("Note")({ id: Schema.Int, at: Pg.Instant }) {}
const Note = noteIn(second)

it("the two copies share no class", () => {
  expect(second.Pg.Instant.infinity.constructor).not.toBe(first.Pg.Instant.infinity.constructor)
})

db.test("a model that one copy declared and the other loaded is clean, and tracked by both", function* () {
  const note = yield* second.Query.one("note", { returns: Note })()
  const [nested] = yield* first.Raw.one("select jsonb_agg(n) from note n", {
    returns: second.Pg.JsonOf(Schema.Array(Note))
  })()
  for (const { Model } of [first, second]) {
    expect([note, nested].map(Model.isDirty)).toEqual([false, false])
    expect(Model.changes(note.with({ id: 2 }))).toEqual({ id: 2 })
    expect(Model.isDirty(yield* Model.save(note.with({ id: 2 }), Effect.succeed))).toBe(false)
  }
  expect(Equal.equals(note, new (noteIn(first))({ ...note }))).toBe(true)
})

db.test("an Instant of one copy is an Instant to the other", function* () {
  const at = second.Pg.Instant.fromEpochMicroseconds(1_000_001n)
  expect(Equal.equals(first.Pg.Instant.fromEpochMicroseconds(1_000_001n), at)).toBe(true)
  for (const schema of [first.Pg.Instant, Schema.Unknown]) {
    const micros = first.Raw.one("select extract(epoch from $1::timestamptz)", {
      args: { at: schema },
      returns: Schema.String
    })
    yield* gives(micros({ at }), "1.000001")
  }
  const json = first.Raw.one("select $1::jsonb ->> 'at'", { args: { o: Schema.Unknown }, returns: Schema.String })
  yield* gives(json({ o: { at } }), "1970-01-01T00:00:01.000001Z")
})
