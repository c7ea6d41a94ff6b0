import { expect, it } from "@effect/vitest"
import { BigDecimal } from "effect"
import { Exceptable } from "simpycity"
import { fails } from "../../../support/database.ts"
import { failingCases, oneOf } from "../../../support/inferredErrors.ts"

const raise = (message, pairs) => `raise '${message}' using detail = jsonb_build_object(${pairs})::text`

const made = failingCases(
  `${Exceptable.sql}
  select exceptable.register('Overdrawn', '');
  create type mood as enum ('sad');
  create table item (id int8, price numeric, tags text[]);
  insert into item values (9007199254740993, 0.12345678901234567890123, '{a}');
  create function fail(reason text, data jsonb) returns void language plpgsql as $$ begin
    raise '%', reason using detail = data;
  end $$;`,
  [
    [
      "a detail's keys are fields",
      `declare it item; price item.price%type; f float8 := 'NaN'; m mood := 'sad'; r record; begin
        select * into it from item; price := it.price; select 1 as x into r;
        ${raise(
          "Typed",
          `'id', it.id, 'price', price, 'f', f, 'mood', m, 'tags', it.tags, 'x', r.x, 'next', n + 1, 'big', n > 1,
          'label', 'no. ' || n, 'two', 2, 'my key', null::text, 'message', 'hidden'`
        )};
      end`,
      ["Typed"]
    ],
    [
      "so are those of exceptable.raise, of a helper's argument and of a constant",
      oneOf(
        "perform exceptable.raise('Overdrawn', 'x', jsonb_build_object('short', 5))",
        "perform fail('Passed on', json_build_object('n', n)::jsonb)",
        `raise 'Constant' using detail = '{"retry": true}'`
      ),
      ["Overdrawn", "PassedOn", "Constant"]
    ],
    [
      "one message may be raised with different details",
      oneOf(raise("Mixed", "'a', 1, 'b', 1"), raise("Mixed", "'a', 'x'"), "raise 'Mixed' using detail = 'Prose.'"),
      ["Mixed", "Mixed", "Mixed"]
    ],
    [
      "or with one that is not known",
      oneOf(raise("Opaque", "'a', 1"), "raise 'Opaque' using detail = to_json(row(n))::text"),
      ["Opaque", "Opaque"]
    ],
    [
      "a condition shows what is not NULL, until that is assigned to",
      `declare a int := 1; b int := 1; c int; begin
        if a > n and b is not null then b := null; ${raise("Guarded", "'a', a - n, 'b', b, 'c', c, 'd', coalesce(c, 0)")}; end if;
      end`,
      ["Guarded"]
    ]
  ],
  { types: { numeric: "BigDecimal" } }
)

const fieldsOf = (name) =>
  /fields: \{([^]*?)\}/
    .exec(made.declaration(name))?.[1]
    .replaceAll("Schema.", "")
    .split(",")
    .map((entry) => entry.trim())

it("types each field as far as the SQL shows, and as columns are typed", () => {
  expect(fieldsOf("Typed")).toEqual([
    "big: NullOr(Boolean)",
    "f: NullOr(Number)",
    "id: NullOr(BigInt)",
    "label: NullOr(String)",
    "mood: NullOr(String)",
    '"my key": NullOr(String)',
    "next: NullOr(Int)",
    "price: NullOr(BigDecimal)",
    "tags: Json",
    "two: Int",
    "x: Json"
  ])
  expect(fieldsOf("Guarded")).toEqual(["a: Int", "b: NullOr(Int)", "c: NullOr(Int)", "d: Int"])
})

it("declares only what every raise of the class fits", () => {
  expect(fieldsOf("Mixed")).toEqual(["a: optionalKey(Json)", "b: optionalKey(Int)"])
  expect(fieldsOf("Opaque")).toBeUndefined()
})

made.db.test("the values arrive exact", function* () {
  const { case0, case1 } = made.client
  const typed = yield* fails(case0({ n: 0 }), "Typed", {
    id: 9007199254740993n,
    f: NaN,
    mood: "sad",
    tags: ["a"],
    label: "no. 0",
    "my key": null,
    message: "Typed"
  })
  expect(BigDecimal.equals(typed.price, BigDecimal.fromStringUnsafe("0.12345678901234567890123"))).toBe(true)
  yield* fails(case1({ n: 0 }), "Overdrawn", { short: 5 })
  yield* fails(case1({ n: 1 }), "PassedOn", { n: 1 })
  yield* fails(case1({ n: 2 }), "Constant", { retry: true })
})
