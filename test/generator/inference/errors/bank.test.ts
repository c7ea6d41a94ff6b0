import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fs from "node:fs"
import { typeTestHead } from "../../../support/configured.ts"
import { fails } from "../../../support/database.ts"
import { inferred, outcomeOf, succeeds } from "../../../support/inferredErrors.ts"

const bank = inferred(
  `${Fs.readFileSync(new URL("../../../fixtures/bank.sql", import.meta.url), "utf8")}
  insert into account (email, balance, frozen) values ('ada', 10, false), ('bob', 0, true);
  insert into entry values (1, 10);
  create view audited as select book() is null as late;
  create function lock_entries() returns trigger language plpgsql as $$ begin raise 'Entries are final'; end $$;
  create trigger locked before update on entry for each row execute function lock_entries();
  create function first_of(list anyarray) returns anyelement language plpgsql as $$ begin raise 'List is empty'; end $$;
  create function report(a int, b text) returns void language plpgsql as $$ begin execute b; raise '%', now(); end $$;`,
  { stripPrefixes: ["p_"], relations: "views", queries: ["queries"] },
  {
    "queries/rename.sql": "update account set email = :email where id = :id",
    "queries/divide.sql": "-- @throws division_by_zero\nselect 1 / :by as share, manage(:level)"
  }
)

const duplicate = "insert into account (email) values ('ada')"

/** Each callable, with arguments that make it fail with each of its errors. */
const failures = {
  openAccount: { AccountEmailKey: { email: "ada" } },
  ensureAccount: { [succeeds]: { email: "ada" } },
  register: { EmailIsAlreadyRegistered: { email: "ada" } },
  withdraw: {
    AccountIsFrozen: { id: 2, cents: 1n },
    AmountMustBePositive: { id: 1, cents: 0n },
    // The routine's own test comes first, which no analysis of columns can see.
    BalanceNotNegative: null,
    InsufficientFunds: { id: 1, cents: 15n }
  },
  freezeAccount: { [succeeds]: { id: 1 } },
  addEntry: { EntryAccountFkey: { id: 9 } },
  closeAccount: { EntryAccountFkey: { id: 1 } },
  manage: { YouMustBeAnOwner: { level: 1 }, YouMustLogIn: { level: 0 } },
  book: { TooLate: undefined },
  dynamic: { DivisionByZero: { q: "select 1 / 0" }, UniqueViolation: { q: duplicate } },
  audited: { TooLate: {} }
}

for (const [name, ways] of Object.entries(failures)) {
  bank.db.test(`${name} lists exactly what it fails with`, function* () {
    expect(bank.listed(name)).toEqual(Object.keys(ways).filter((tag) => tag !== succeeds))
    for (const [tag, args] of Object.entries(ways)) {
      if (args !== null) expect((yield* outcomeOf(bank.client[name](args)))._tag).toBe(tag)
    }
  })
}

bank.db.test("a field of the detail arrives exact, and is typed", function* () {
  yield* fails(bank.client.withdraw({ id: 1, cents: 2n ** 62n + 11n }), "InsufficientFunds", { short: 2n ** 62n + 1n })
  bank.project.write(
    "types.ts",
    `${typeTestHead}import type * as Db from "./db/public.ts"
    expectTypeOf<Db.InsufficientFunds["short"]>().toEqualTypeOf<bigint>()
    expectTypeOf<Fails<typeof Db.manage>>().toEqualTypeOf<"YouMustLogIn" | "YouMustBeAnOwner">()`
  )
  expect(yield* Effect.promise(() => bank.project.typeCheck("types.ts"))).toBe("")
})

bank.db.test("a query file lists what its statement and its tags give", function* () {
  const queries = yield* Effect.promise(() => bank.project.load("db/queries.ts"))
  expect(bank.listed("rename", "queries")).toEqual(["AccountEmailKey"])
  expect(bank.listed("divide", "queries")).toEqual(["DivisionByZero", "YouMustBeAnOwner", "YouMustLogIn"])
  yield* fails(queries.rename({ email: "ada", id: 2 }), "AccountEmailKey")
  yield* fails(queries.divide({ by: 0, level: 2 }), "DivisionByZero")
  yield* fails(queries.divide({ by: 1, level: 0 }), "YouMustLogIn")
})

it("says in each class's doc comment where it is raised", () => {
  const doc = (name) => bank.declaration(name, "_shared").split("\n")[0]
  expect(doc("AccountIsFrozen")).toBe("/** `Account % is frozen`, raised by `public.withdraw`. */")
  expect(doc("TooLate")).toBe("/** `Too late`, raised by `public.book`. */")
  expect(doc("AccountEmailKey")).toBe(
    "/** A violation of the unique constraint `account_email_key` on `public.account (email)`. */"
  )
})

it("declares what is raised by triggers and routines that no callable reaches", () => {
  expect(bank.client.EntriesAreFinal).toBeTypeOf("function")
  expect(bank.client.ListIsEmpty).toBeTypeOf("function")
})

it("ends with a count, and with the routine and the reason of each failure that has no class", () => {
  expect(bank.output.stdout.trimEnd().split("\n").slice(-4)).toEqual([
    expect.stringMatching(/^14 failures typed, 3 not typed/),
    "  public.fail(text): raises what its caller passes",
    "  public.report(integer, text): raises a computed message",
    "  public.report(integer, text): runs dynamic SQL"
  ])
})

const misspelt = "warning: public.dynamic(text) has @notnul, which is not a tag. Did you mean @notNull?\n"

it("warns of a misspelt tag", () => expect(bank.output.stderr).toBe(misspelt))

bank.db.test("@throws matches without a configuration too, under the names that it had", function* () {
  const { stderr } = yield* Effect.promise(() => bank.project.run(["generate", "--out", "plain"]))
  const { dynamic } = yield* Effect.promise(() => bank.project.load("plain/public.ts"))
  expect(stderr).toContain(misspelt)
  yield* fails(dynamic({ q: "select 1 / 0" }), "division_by_zero")
  yield* fails(dynamic({ q: duplicate }), "UniqueViolation")
})
