// A plugin that tells Verdaccio whom verdaccio.mjs has let in, as a stage belongs to a user.
module.exports = () => ({
  authenticate: (_user, _password, done) => done(null, false),

  apiJWTmiddleware({ createAnonymousRemoteUser, createRemoteUser }) {
    return (request, response, next) => {
      request.remote_user = request.username ? createRemoteUser(request.username, []) : createAnonymousRemoteUser();
      response.locals.remote_user = request.remote_user;
      next();
    };
  },
});
