import { describe } from "@effect/vitest"
import { Database, Exceptable, Raw } from "simpycity"
import { fails, plainSql, scratch } from "../../support/database.ts"

const db = scratch(`
  create schema parts;
  create table shop (id int primary key);
  insert into shop values (1);
  create table sale (
    year int, id int, shop int references shop, qty int constraint positive check (qty > 0), code text,
    primary key (year, id), unique (year, shop, qty) deferrable initially deferred
  ) partition by list (year);
  create unique index one_code on sale (year, code);
  create table parts.old partition of sale for values in (1) partition by range (year);
  create table parts.oldest partition of parts.old default;
  create table refund (year int, id int, constraint of_sale foreign key (year, id) references sale);
  create table other (qty int constraint positive check (qty > 0));
  insert into sale values (1, 1, 1, 1, 'a');
  insert into refund values (1, 1);`)

const declare = (name, constraint, table = "sale") => class extends Exceptable.Class()(name, { constraint, table }) {}

const errors = [
  declare("Key", "sale_pkey"),
  declare("Code", "one_code"),
  declare("Positive", "positive", "public.sale"),
  declare("Shop", "sale_shop_fkey"),
  declare("Deferred", "sale_year_shop_qty_key"),
  declare("Refunded", "of_sale", "refund"),
  class extends Exceptable.Class()("AnyPositive", { constraint: "positive" }) {}
]

const run = (sql) => Raw.void(sql, { errors })()
const twice = (year) => run(`insert into sale (year, id) values (${year}, 1), (${year}, 1)`)
const partition = (year) => `create table sale_${year} partition of sale for values in (${year})`

describe.each([
  ["outside a transaction", (effect) => effect, {}],
  ["in a transaction", Database.transaction({ errors }), {}],
  ["in a transaction on a pool of one", Database.transaction({ errors }), { maxConnections: 1 }]
])("%s", (_, around, options) => {
  db.test(
    "each kind of a partition's constraint counts as its parent's",
    function* () {
      for (const [sql, tag] of [
        ["insert into sale values (1, 1)", "Key"],
        ["insert into parts.oldest values (1, 2, 1, 2, 'a')", "Code"],
        ["insert into sale values (1, 2, 1, 0)", "Positive"],
        ["insert into sale values (1, 2, 9)", "Shop"],
        ["insert into sale values (1, 2, 1, 1)", "Deferred"],
        ["delete from sale", "Refunded"],
        ["insert into other values (0)", "AnyPositive"],
        ["insert into shop values (1)", "PostgresError"]
      ])
        yield* fails(around(run(sql)), tag)
      yield* fails(around(Exceptable.refine(plainSql("insert into sale values (1, 1)"), errors)), "Key")
    },
    options
  )
})

db.test("a partition that is newer than the copy is found", function* () {
  yield* fails(Database.transaction(twice(1)), "Key")
  yield* db.sql(partition(2))
  yield* fails(Database.transaction(twice(2)), "Key")
  yield* db.sql(partition(3))
  yield* fails(twice(3), "Key")
})

db.test(
  "with no other connection, it is found from the second time",
  function* () {
    yield* fails(Database.transaction(twice(1)), "Key")
    yield* db.sql(partition(4))
    yield* fails(Database.transaction(twice(4)), "PostgresError", { table: "sale_4" })
    yield* fails(Database.transaction(twice(4)), "Key")
  },
  { maxConnections: 1 }
)
