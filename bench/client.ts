/** The callables of schema.sql. */
import { Schema } from "effect"
import type * as Simpycity from "simpycity"

/** Today's simpycity, or a released one. */
export type Library = typeof Simpycity

export const personFields = {
  id: Schema.Int,
  name: Schema.String,
  email: Schema.String,
  active: Schema.Boolean,
  createdAt: Schema.Date,
  score: Schema.Number
}

export const clientOf = ({ Exceptable, Model, Procedure, Raw }: Library) => {
  class Person extends Model.Class<Person>("Person")(personFields) {}
  class Team extends Model.Class<Team>("Team")({ id: Schema.Int, members: Schema.Array(Person) }) {}
  class Message extends Model.Class<Message>("Message")({
    id: Schema.Int,
    recipient: Schema.Int,
    subject: Schema.String,
    seen: Schema.Boolean
  }) {}
  class Refused extends Exceptable.Class<Refused>()("Refused") {}

  const byId = { args: { personId: Schema.Int }, returns: Person }
  return {
    getPerson: Procedure.one("get_person", byId),
    getPersonOrRefuse: Procedure.one("get_person", { ...byId, errors: [Refused] }),
    findPerson: Procedure.one("find_person", byId),
    allPeople: Procedure.many("all_people", { returns: Person }),
    allPeopleRaw: Raw.many("select * from all_people()", { returns: Person }),
    manyPeople: Procedure.many("many_people", { args: { n: Schema.Int }, returns: Person }),
    allTeams: Procedure.many("all_teams", { returns: Team }),
    refuse: Procedure.void("refuse", { args: { n: Schema.Int }, errors: [Refused] }),
    profile: Procedure.one("profile", { returns: Person }),
    inbox: Procedure.many("inbox", { returns: Message }),
    unread: Procedure.one("unread", { returns: Schema.Int })
  }
}

export type Client = ReturnType<typeof clientOf>
