import { describe, expect, it } from "@effect/vitest"
import { Effect, Redacted, Schema, Stream } from "effect"
import { Database, Exceptable, Procedure, Raw } from "simpycity"
import { fitsTemplate, messageTemplate } from "../../../src/internal/core/messageTemplate.ts"
import { fails, gives, plainSql, scratch } from "../../support/database.ts"
import { seeded } from "../../support/random.ts"

const { Int, String: Text } = Schema

const declare = (name, options?) => class extends Exceptable.Class()(name, options) {}

const long = (start) => start.padEnd(70, "é")

const db = scratch(`
  create table ${long("t")} (n int constraint ${long("c")} check (n > 0));
  create function plain(message text, code text default 'P0001') returns int language plpgsql as
    $$ begin raise exception using message = message, errcode = code; end $$;
  create function several(message text) returns setof int language sql as 'select plain(message)';
  create schema app;
  create table cats (n int constraint positive check (n > 0) constraint small check (n < 10));
  create table app.cats (n int constraint positive check (n > 0));
  create table "Dog" (n int constraint positive check (n > 0));
  create table late (n int constraint late_key unique deferrable initially deferred);`)

const plain = Procedure.one("plain", { args: { message: Text, code: Schema.optional(Text) }, returns: Int })
const raise = (errors, message, code?) => plain.withErrors(errors)({ message, code })
const insert = (errors, table, n) => Raw.void(`insert into ${table} values (${n})`, { errors })()

describe("message", () => {
  const Frozen = declare("Frozen", { message: "Account % is frozen" })

  db.test("matches the whole message, with % for any text and %% for itself", function* () {
    yield* fails(raise([Frozen], "Account 1\n2 is frozen"), "Frozen", { message: "Account 1\n2 is frozen" })
    yield* fails(raise([Frozen], "Account  is frozen"), "Frozen")
    for (const other of ["Account is frozen", "Account 1 is frozen.", "An Account 1 is frozen", "account 1 is frozen"])
      yield* fails(raise([Frozen], other), "PostgresError")
    const Full = declare("Full", { message: ["100%% of %", "a.* (b) \\d_"] })
    yield* fails(raise([Full], "100% of it"), "Full")
    yield* fails(raise([Full], "a.* (b) \\d_"), "Full")
    yield* fails(raise([Full], "1000 of it"), "PostgresError")
    yield* fails(raise([Full], "a.* (b) \\dx"), "PostgresError")
  })

  db.test("with no % wins over the same text with one", function* () {
    const errors = [declare("Any", { message: "Late%" }), declare("Exact", { message: "Late" })]
    yield* fails(raise(errors, "Late"), "Exact")
    yield* fails(raise(errors, "Later"), "Any")
  })

  db.test("with a code needs both", function* () {
    const LogIn = declare("LogIn", { message: "You must log in", code: "DNIED" })
    yield* fails(raise([LogIn], "You must log in", "DNIED"), "LogIn")
    yield* fails(raise([LogIn], "You must log in"), "PostgresError")
    yield* fails(raise([LogIn], "You must be an owner", "DNIED"), "PostgresError")
  })

  db.test("comes after name and constraint and before code, the most literal text first", function* () {
    const errors = [
      declare("Named"),
      declare("Positive", { constraint: "positive" }),
      Frozen,
      declare("Account", { message: ["Account %", "% violates %", "Named%"] }),
      declare("Any", { code: "P0001" })
    ]
    for (const list of [errors, errors.toReversed()]) {
      yield* fails(raise(list, "Named::x"), "Named")
      yield* fails(insert(list, "cats", 0), "Positive")
      yield* fails(insert(list, "cats", 10), "Account")
      yield* fails(raise(list, "Account 1 is frozen"), "Frozen")
      yield* fails(raise(list, "Account 1 is closed"), "Account")
      yield* fails(raise(list, "Other"), "Any")
    }
  })

  db.test("still matches when a secret is part of its literal text", function* () {
    const call = Raw.void("select plain('Account ' || $1 || ' is frozen')", {
      args: { secret: Schema.RedactedFromValue(Text) },
      errors: [Frozen]
    })
    yield* fails(call({ secret: Redacted.make("frozen") }), "Frozen", { message: "Account <redacted> is <redacted>" })
  })

  db.test("works in refine", function* () {
    yield* fails(Exceptable.refine(plainSql("select plain('Account 1 is frozen')"), [Frozen]), "Frozen")
  })

  it("agrees with a regular expression", () => {
    const random = seeded(1)
    let matches = 0
    for (let i = 0; i < 5000; i++) {
      const [template, message] = [random.text(6, [..."ab%%"]), random.text(7, [..."aab%"])]
      const expected = new RegExp(`^${template.replace(/%%?/g, (m) => (m === "%" ? ".*" : "%"))}$`).test(message)
      expect(fitsTemplate(messageTemplate(template), message), `${template} on ${message}`).toBe(expected)
      matches += Number(expected)
    }
    expect(matches).toBeGreaterThan(300)
  })
})

describe("constraint", () => {
  db.test("takes a list", function* () {
    const OutOfRange = declare("OutOfRange", { constraint: ["positive", "small"] })
    for (const n of [0, 10]) yield* fails(insert([OutOfRange], "cats", n), "OutOfRange")
  })

  db.test("is narrowed by table, which beats a class without one", function* () {
    const errors = [
      declare("Any", { constraint: "positive" }),
      declare("Cat", { constraint: "positive", table: "public.cats" })
    ]
    yield* fails(insert(errors, "cats", 0), "Cat")
    yield* fails(insert(errors, "app.cats", 0), "Any")
    for (const table of ["Dog", '"Dog"', 'public."Dog"']) {
      const Dog = declare("Dog", { constraint: "positive", table })
      yield* fails(insert([Dog], '"Dog"', 0), "Dog")
      yield* fails(insert([Dog], "cats", 0), "PostgresError")
    }
  })

  db.test("matches names that the server has cut", function* () {
    yield* fails(insert([declare("Long", { constraint: long("c"), table: long("t") })], long("t"), 0), "Long")
  })

  db.test("matches at COMMIT", function* () {
    const errors = [declare("Late", { constraint: ["other", "late_key"], table: "late" })]
    yield* fails(Database.transaction(plainSql("insert into late values (1), (1)"), { errors }), "Late")
  })

  it("refuses options that could never match as meant", () => {
    expect(() => declare("A", { table: "cats" })).toThrow(/A: table needs a constraint/)
    expect(() => declare("A", { constraint: [], code: "23505" })).toThrow(/A: constraint is a string, or a list/)
    expect(() => declare("A", { message: /x/ })).toThrow(/A: message is a string/)
  })
})

describe("withErrors", () => {
  db.test("adds errors that win ties, and leaves the original as it was", function* () {
    const Generated = declare("A", { constraint: "positive", table: "cats" })
    const original = Raw.void("insert into cats values ($1)", { args: { n: Int }, errors: [Generated] })
    const mine = original.withErrors([declare("Mine", { constraint: "positive" })])
    yield* fails(mine({ n: 0 }), "Mine")
    yield* fails(mine.withErrors([declare("Newer", { constraint: "positive" })])({ n: 0 }), "Newer")
    yield* fails(original.withErrors([declare("Check", { code: "23514" })])({ n: 0 }), "A")
    yield* fails(original({ n: 0 }), "A")
    yield* gives(mine({ n: 1 }), undefined)
  })

  db.test("keeps stream, batch, positional and returning", function* () {
    const several = Procedure.many("several", { args: { message: Text }, returns: Int }).withErrors([
      declare("No", { message: "no" })
    ])
    yield* fails(Stream.runDrain(several.stream({ message: "no" })), "No")
    yield* fails(several.batch([{ message: "no" }]), "No")
    yield* fails(several.positional("message")("no"), "No")
    yield* fails(Effect.asVoid(several.returning(Schema.Number)({ message: "no" })), "No")
  })
})
