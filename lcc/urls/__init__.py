from lcc.urls import planning, seismic

urlpatterns = [*seismic.urlpatterns, *planning.urlpatterns]
api_urlpatterns = [*seismic.api_urlpatterns, *planning.api_urlpatterns]
