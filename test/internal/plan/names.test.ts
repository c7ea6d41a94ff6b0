import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Database, Model, Pg, Procedure, Query, Raw } from "simpycity"
import { cutName } from "../../../src/internal/text/names.ts"
import { breaks, gives, scratch } from "../../support/database.ts"

const { Int, String: Text, Struct, optional } = Schema
const call = (name, args, values, returns = Text) => Procedure.one(name, { args, returns })(values)

const long = "amount_of_money_that_the_customer_has_agreed_to_pay_in_total"
const Long = "AmountOfMoneyThatTheCustomerHasAgreedToPayInTotal"
const accented = `a${"é".repeat(40)}`

const db = scratch(`
  create function card(p_email text, p_name text) returns text return p_name || ' <' || p_email || '>';
  create function mixed(in_first_name text, _last text, title text) returns text return concat(title, in_first_name, _last);
  create function page(p_limit int default 10, p_offset int default 0) returns text return concat(p_limit, '+', p_offset);
  create function both_ways(p_id text, id text) returns text return p_id || id;
  create function relabel(p_id int, p_name text, p_new_name text) returns text return p_name || '>' || p_new_name;
  create function owned(p_user_id int, p_id int default 0) returns text return concat(p_user_id, '/', p_id);
  create function find(p_email text) returns text return 'email';
  create function find(p_phone text, p_country int default 1) returns text return 'phone';
  create function look(email varchar) returns text return 'plain';
  create function look(p_email text) returns text return 'prefixed';
  create function totals(v_b int, v_a int, out p_sum int, out o_gap int) language sql as 'select v_a + v_b, v_a - v_b';
  create function folded(userId int, postId_in int) returns int return 1;
  create function document(out p_doc jsonb) language sql as $$ select '{"doc": 1}'::jsonb $$;
  create procedure bump(p_by int, inout p_total int) language plpgsql as 'begin p_total := p_total + p_by; end';
  create table goods as select true as in_stock, 1 as "Odd one";

  create function gap(first_${long} int, second_${long} int) returns int return $1 - $2;
  create function prefixed_gap(p_first_${long} int, p_second_${long} int) returns int return $1 - $2;
  create table first_${long} as select 1 as first_${long}, 2 as "${accented}";
  create type twin as (first_${long} int);
  create function first_${long}(first_${long}) returns text return 'row';
  create function first_${long}(twin) returns text return 'twin';
`)

describe("prefixes", () => {
  db.test("a key matches a parameter with p_, in_ or _ before it, in any order", function* () {
    const card = Procedure.one("card", { args: { name: Text, email: Text }, returns: Text })
    yield* gives(card({ name: "Ada", email: "a@example.com" }), "Ada <a@example.com>")
    yield* gives(card.batch([{ name: "A", email: "a" }]), ["A <a>"])
    yield* gives(
      call("mixed", { title: Text, last: Text, firstName: Text }, { title: "a", firstName: "b", last: "c" }),
      "abc"
    )
    yield* gives(call("page", { offset: Int }, { offset: 5 }), "10+5")
  })

  db.test("a name without a prefix comes first, among parameters and among overloads", function* () {
    yield* gives(call("both_ways", { id: Text, pId: Text }, { id: "b", pId: "a" }), "ab")
    yield* gives(call("look", { email: Text }, { email: "" }), "plain")
    yield* gives(call("find", { phone: Text }, { phone: "" }), "phone")
    yield* gives(call("find", { email: Text }, { email: "" }), "email")
  })

  db.test("a key that names a prefixed parameter at another position is refused", function* () {
    yield* breaks(call("card", { name: Text, mail: Text }, { name: "", mail: "" }), "Signature", /another position/)
  })

  db.test("keys that suit their own positions still go in declared order", function* () {
    const args = { id: Int, oldName: Text, name: Text }
    yield* gives(call("relabel", args, { id: 1, oldName: "a", name: "b" }), "a>b")
    yield* gives(call("owned", { id: Int }, { id: 7 }), "7/0")
    yield* gives(call("card", { a: Text, b: Text }, { a: "e", b: "n" }), "n <e>")
  })

  db.test("verify finds arguments that look swapped under any other convention", function* () {
    const declare = (name, args) => [Procedure.one(name, { args })]
    const swapped = Database.verify(declare("totals", { a: Int, b: Int }))
    yield* breaks(swapped, "Signature", /a goes to v_b and b goes to v_a. Reorder them/)
    yield* breaks(
      Database.verify(declare("folded", { postId: Int, userId: Int })),
      "Signature",
      /postId goes to userid/
    )
    yield* Database.verify(declare("totals", { b: Int, a: Int }))
    yield* Database.verify(declare("folded", { userId: Int, postId: Int }))
    yield* Database.verify(declare("relabel", { id: Int, oldName: Text, name: Text }))
  })

  db.test("a required field matches a prefixed output, but never a table's column", function* () {
    yield* gives(call("totals", { b: Int, a: Int }, { a: 3, b: 1 }, Struct({ sum: Int })), { sum: 4 })
    yield* gives(call("totals", { b: Int, a: Int }, { a: 3, b: 1 }, Struct({ sum: optional(Int) })), {})
    yield* gives(call("bump", { total: Int, by: Int }, { total: 1, by: 2 }, Struct({ total: Int })), { total: 3 })
    yield* gives(call("document", {}, {}, Struct({ doc: Int })), { doc: 1 })
    yield* breaks(Query.one("goods", { returns: Struct({ stock: Schema.Boolean }) })(), "Signature", /no column/)
  })

  db.test("sqlName says the name where no rule finds it", function* () {
    const named = (sqlName) => Int.annotateKey({ sqlName })
    class Gap extends Model.Class<Gap>("Gap")({ gap: named("o_gap") }) {}
    const totals = Procedure.one("totals", { args: { a: named("v_a"), b: named("v_b") }, returns: Gap })
    yield* gives(totals({ a: 3, b: 1 }), new Gap({ gap: 2 }))
    yield* gives(totals.batch([{ a: 5, b: 1 }]), [new Gap({ gap: 4 })])
    yield* Database.verify([totals])
    const odd = { odd: optional(Int).annotateKey({ sqlName: "Odd one" }) }
    yield* gives(Query.many("goods", { args: odd, returns: Struct(odd) })({ odd: 1 }), [{ odd: 1 }])
  })
})

describe("names longer than 63 bytes", () => {
  const [first, second] = [`first${Long}`, `second${Long}`]

  it("are cut between characters", () => {
    expect(cutName("é".repeat(40))).toBe("é".repeat(31))
    expect(cutName(`a${"😀".repeat(20)}`)).toBe(`a${"😀".repeat(15)}`)
    expect(cutName("x".repeat(63))).toHaveLength(63)
  })

  db.test("match parameters", function* () {
    for (const name of ["gap", "prefixed_gap"]) {
      yield* gives(call(name, { [second]: Int, [first]: Int }, { [second]: 2, [first]: 1 }, Int), -1)
    }
  })

  db.test("match the keys of JSON that stands for rows, both ways", function* () {
    const Row = Pg.JsonOf(Struct({ [first]: Int }))
    const sql = `select to_jsonb(jsonb_populate_record(null::twin, $1))`
    yield* gives(Raw.one(sql, { args: { row: Row }, returns: Row })({ row: { [first]: 1 } }), { [first]: 1 })
  })

  db.test("match columns, relations, routines and types", function* () {
    const fields = { [first]: Int, [accented]: optional(Int) }
    const row = { [first]: 1, [accented]: 2 }
    yield* gives(Query.one(`first_${long}`, { args: fields, returns: Struct(fields) })(row), row)
    yield* gives(Raw.one(`table first_${long}`, { returns: Struct(fields) })(), row)
    class Row extends Model.Class<Row>("Row")({ [first]: Int }, { pgType: `first_${long}` }) {}
    yield* gives(call(`first_${long}`, { row: Row }, { row: new Row({ [first]: 1 }) }), "row")
  })
})
