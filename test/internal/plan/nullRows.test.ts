import { Option, Schema, Stream } from "effect"
import { Procedure, Query, Raw } from "simpycity"
import { breaks, fails, gives, scratch } from "../../support/database.ts"

const { Int, String: Text, NullOr, Struct } = Schema
const Author = Struct({ id: Int, name: Text })
const Born = Struct({ born: Text })
const args = { id: Int }

const db = scratch(`
  create table author (id int, name text, born date);
  insert into author values (1, 'A', null);
  create function get_author(p_id int) returns author language plpgsql stable as
    $$ declare a author; begin select * into a from author where id = p_id; return a; end $$;
  create function as_set(p_id int) returns setof author language sql as 'select * from get_author(p_id)';
  create function as_outputs(p_id int, out id int, out name text, out born date) language plpgsql as
    $$ begin select a.* into id, name, born from author a where a.id = p_id; end $$;
  create procedure as_procedure(p_id int, out id int, out name text, out born date) language sql as
    'select * from get_author(p_id)';
  create procedure as_composite(p_id int, out a author) language sql as 'select get_author(p_id)';
  create view nobody as select max(id) as id, max(name) as name from author where false;
`)

const sources = [
  ...["get_author", "as_set", "as_outputs", "as_procedure", "as_composite"].map((name) => [Procedure, name]),
  [Raw, "select * from get_author($1)"],
  [Raw, "select get_author($1)"]
]

for (const [source, text] of sources) {
  db.test(`a row of NULLs from ${text} is nothing found, unless returns accepts it`, function* () {
    yield* gives(source.option(text, { args, returns: Author })({ id: 1 }), Option.some({ id: 1, name: "A" }))
    yield* gives(source.option(text, { args, returns: Author })({ id: 99 }), Option.none())
    yield* fails(source.one(text, { args, returns: Author })({ id: 99 }), "RowNotFound")
    yield* gives(source.one(text, { args, returns: Struct({ id: NullOr(Int) }) })({ id: 99 }), { id: null })
    // The columns that are not read count too.
    yield* breaks(source.option(text, { args, returns: Born })({ id: 1 }), "Result", /born.*NULL/)
  })
}

db.test("it is nothing found in a batch, a stream and a view, but a value among many rows", function* () {
  const options = { args, returns: Author }
  const found = Procedure.option("get_author", options).batch([{ id: 99 }, { id: 1 }])
  yield* gives(found, [Option.none(), Option.some({ id: 1, name: "A" })])
  yield* fails(Procedure.one("get_author", options).batch([{ id: 1 }, { id: 99 }]), "RowNotFound")
  yield* gives(Procedure.many("get_author", options)({ id: 99 }), [])
  yield* gives(Stream.runCollect(Procedure.many("get_author", options).stream({ id: 99 })), [])
  yield* gives(Query.option("nobody", { returns: Author })(), Option.none())
  yield* breaks(Procedure.many("as_set", options)({ id: 99 }), "Result", /NULL/)
})
